import re

from firedamp.cli.help import ORDER
from tests.host.cli.command_tree import TOP, leaves


def test_help_lists_commands_in_the_order_of_use(cli):
    text = cli("--help").out
    groups = ["Get started", "Model and plan", "Bench", "Install and maintain", "Operate"]
    assert re.findall(r"─ (\w[\w ]*) ─", text) == ["Options", *groups]
    assert re.findall(r"^│ ([a-z][\w-]*) ", text, re.MULTILINE) == list(ORDER)
    assert set(ORDER) == set(TOP.commands)


def test_help_shows_no_value_for_a_flag(cli):
    for command in ((), ("set",), ("bench", "show")):
        text = cli(*command, "--help").out
        assert "--help" in text and "bool" not in text and "range>" not in text


def test_every_command_words_its_help_alike():
    for name, command in leaves().items():
        for text in (each.help for each in (command, *command.params)):
            assert text.endswith(".") and not re.search("By default|Repeatable", text), name


def test_every_option_says_what_kind_of_value_it_takes():
    context = TOP.make_context("firedamp", ["solve"])
    for name, command in leaves().items():
        for option in command.params:
            if record := option.param_type_name == "option" and option.get_help_record(context):
                assert not re.search("<(str|path|int|float)>", record[0]), name
