"""Assembles the commands, and runs the one that is asked for."""

import pkgutil
import sys
from importlib import import_module
from importlib.metadata import entry_points, version
from typing import Annotated

import typer

from firedamp.cli import commands
from firedamp.cli.help import Commands
from firedamp.errors import FiredampError


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"firedamp {version('firedamp')}")
        raise typer.Exit


def _root(
    show_version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Open control for methane drainage in coal mines. Uncertified; tried only in simulation."""


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=Commands,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
    )
    for module in pkgutil.iter_modules(commands.__path__, f"{commands.__name__}."):
        import_module(module.name).register(app)
    for plugin in entry_points(group="firedamp.commands"):
        plugin.load().register(app)
    return app


def run(arguments: list[str] | None) -> int:
    """The exit code. Typer's own failures are raised as ours, so that all read alike."""
    try:
        return build_app()(args=arguments, prog_name="firedamp", standalone_mode=False) or 0
    except typer.Abort as stop:
        print(file=sys.stderr)  # the question's line is still open
        if isinstance(stop.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise FiredampError("There was no answer, so nothing was done") from None
    except typer.TyperException as error:
        if type(error).__name__ == "NoArgsIsHelpError":
            print(error.message, end="", file=sys.stderr)  # empty, if Rich has drawn the help
            return error.exit_code
        from firedamp.cli.usage import usage_error

        raise usage_error(error) from None
