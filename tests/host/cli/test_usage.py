"""A mistake on the command line reads like any other bad input."""

import pytest


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve", "Missing argument 'SITE'. See `firedamp solve --help`."),
        ("bench start x", "Missing option '--dir'. See `firedamp bench start --help`."),
        ("solv x", "Did you mean 'solve'?"),
        ("solve x y", "See `firedamp solve --help`."),
        ("solve x --dya 3", "There is no option '--dya'. Did you mean '--day'?"),
        ("solve x -q", "There is no option '-q'. See `firedamp solve --help`."),
        ("solve x --day", "'--day' requires an argument."),
        ("solve x --day=-1", "--day cannot be '-1'. Give a number, 0 or more."),
        ("solve x --day inf", "--day cannot be 'inf'. Give a finite number."),
        ("set x f --hours 1,5", "Give a number from 0.01 to 18, written without a comma."),
        ("plan x --seed 1.5", "--seed cannot be '1.5'. Give a whole number, 0 or more."),
        ("plan x --objective gas", "--objective: 'gas' is not one of 'methane', 'concentration'."),
        ("user role x ana boss", "ROLE: 'boss' is not one of 'viewer',"),
    ],
)
def test_it_is_one_line_on_stderr_and_exits_2(cli, line, message):
    outcome = cli(*line.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert outcome.err.startswith("error: ") and outcome.err.count("\n") == 1
    assert message in outcome.err


@pytest.mark.parametrize("group", [(), ("bench",)])
def test_a_group_alone_shows_its_help(cli, group):
    outcome = cli(*group)
    assert (outcome.code, outcome.err) == (2, "")
    assert "Usage:" in outcome.out
