"""A mistake on the command line, worded like any other bad input."""

from typing import Any

import typer
from pydantic import ValidationError

from firedamp.errors import InputError
from firedamp.tables.spelling import closest, quoted

_NOT_THE_NUMBER_WANTED = ("int_", "float_", "greater_than", "less_than", "finite_number")


def usage_error(error: typer.TyperException) -> InputError:
    """Typer keeps its kinds of mistake private, so they are told apart by what they carry."""
    mistake: Any = error
    context, option = getattr(mistake, "ctx", None), getattr(mistake, "param", None)
    see_help = f"See `{context.command_path if context else 'firedamp COMMAND'} --help`"
    if hasattr(mistake, "possibilities"):
        likely = closest(mistake.option_name, mistake.possibilities or ())
        remedy = f"Did you mean {quoted(likely)}?" if likely else see_help
        return InputError(f"There is no option {quoted(mistake.option_name)}", remedy)
    if option is None or not isinstance(error.__cause__, ValidationError):
        return InputError(error.format_message(), see_help)
    name = option.opts[0] if option.param_type_name == "option" else option.metavar
    problem = error.__cause__.errors()[0]
    if not problem["type"].startswith(_NOT_THE_NUMBER_WANTED):
        return InputError(problem["msg"].removeprefix("Value error, "), see_help, place=name)
    kind = "a whole number" if problem["type"].startswith("int_") else "a number"
    remedy = f"Give {kind}{_bounds(option.min, option.max)}"
    if "," in str(problem["input"]):
        remedy += ", written without a comma"
    return InputError(f"{name} cannot be {quoted(problem['input'])}", remedy)


def _bounds(least: float | None, most: float | None) -> str:
    if least is None:
        return ""
    return f", {least:g} or more" if most is None else f" from {least:g} to {most:g}"
