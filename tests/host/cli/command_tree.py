"""The real command line, as something to walk."""

import typer.main

from firedamp.cli.app import build_app

TOP = typer.main.get_command(build_app())


def leaves(command=TOP, name="firedamp"):
    """Every command that can be run, by its full name."""
    if not hasattr(command, "commands"):
        return {name: command}
    below = (leaves(each, f"{name} {word}") for word, each in command.commands.items())
    return {full: leaf for group in below for full, leaf in group.items()}


def flags(command):
    return {flag for option in command.params for flag in option.opts if flag.startswith("--")}
