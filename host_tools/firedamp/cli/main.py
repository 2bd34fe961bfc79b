"""The entry point: turns every failure into a message and an exit code."""

import io
import os
import sys

from firedamp.errors import FiredampError


def _flush_output() -> None:
    """Here, and not as Python exits, where a failure would be shown as an exception."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows console on a legacy code page must not crash on a Chinese field name.
        # Whole lines keep results and warnings in their order when both go to one log.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        try:
            # Here, so that Ctrl-C during the imports ends as quietly as at any later time.
            from firedamp.cli.app import run

            sys.exit(run(arguments))
        finally:
            _flush_output()
    except KeyboardInterrupt:
        sys.exit(130)
    except BrokenPipeError:
        sys.exit(1)  # the reader has seen enough, as with `| head`
    except FiredampError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(error.exit_code)
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(f"error: {where}{error.strerror or error}", file=sys.stderr)
        sys.exit(1)
