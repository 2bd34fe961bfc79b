"""The systemd unit that `firedamp examples` writes."""

import shlex
import shutil
import subprocess
import sys

import pytest


@pytest.fixture
def unit(cli, tmp_path):
    assert cli("examples", tmp_path).code == 0
    return tmp_path / "firedamp.service"


def setting(unit, key):
    lines = unit.read_text(encoding="utf-8").splitlines()
    return next(line.partition("=")[2] for line in lines if line.startswith(f"{key}="))


def test_it_is_not_restarted_for_want_of_its_site(cli, unit, monkeypatch):
    monkeypatch.chdir(unit.parent)
    outcome = cli(*shlex.split(setting(unit, "ExecStart"))[1:])
    assert outcome.err.startswith("error: site.toml")
    assert str(outcome.code) == setting(unit, "RestartPreventExitStatus")


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
def test_systemd_finds_no_fault_in_it(unit):
    program = shlex.split(setting(unit, "ExecStart"))[0]
    text = unit.read_text(encoding="utf-8").replace(program, sys.executable)
    unit.write_text(text, encoding="utf-8")
    done = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True)
    # An unknown key is only a warning, which names the unit.
    assert (done.returncode, unit.name.encode() in done.stderr) == (0, False), done.stderr
