"""What differs when a node is a real board: the bench cannot flash it, halt it or switch it."""

from collections.abc import Callable
from typing import Any

from firedamp.devices import compile_node
from firedamp.errors import FiredampError, InputError
from firedamp.link import CommandRefused, LinkError, Status
from firedamp.site import Site, find_node, keys_path, load_keys
from firedamp.tables.spelling import quoted
from firedamp_sim.faults import CLEAR, parse_fault
from firedamp_sim.scenarios.model import Expectation
from firedamp_sim.scenarios.results import CannotDo
from firedamp_sim.scenarios.stage import Stage

# Puts a request to the person at the bench, and returns whether it was done.
Ask = Callable[[str], bool]

_PATIENCE_S = 30
_LOOK_EVERY_S = 0.25
_REQUESTS = {
    "off": "Switch off the power of {}",
    "on": "Switch on the power of {}",
    "cycle": "Switch the power of {} off and on again",
}


def require_key(site: Site, name: str) -> None:
    find_node(site, name)
    if not (site.path and keys_path(site.path).exists() and name in load_keys(site.path)):
        raise InputError(
            f"There is no key for {quoted(name)} beside this site, so no board was flashed from it",
            "Give --site the site file that the board was flashed from",
            file=site.path,
        )


def prepare(stage: Stage, name: str) -> dict[str, Any]:
    """Ends what an earlier scenario left, restarts the board, and says what it is."""
    node, rig = stage.ring.client(name), stage.mine.rigs[name]
    status = _require(stage, name, "answer", lambda _: True)
    if node.config() != compile_node(stage.site, rig.node):
        raise FiredampError(
            f"The board's configuration is not that of {quoted(name)} in this site",
            "Flash it from this site, or give --site the one that it was flashed from",
            file=stage.site.path,
        )
    if status.trip_causes:
        _require(stage, name, "accept a reset", lambda seen: _is_reset(stage, name, seen))
    node.automatic()
    node.restart()
    _require(
        stage,
        name,
        "restart and open its valve",
        lambda seen: (
            seen.boot_count != status.boot_count
            and seen.state == "running"
            and seen.permit
            and seen.valve_percent == seen.valve_command_percent
        ),
    )
    return {"node": name, "firmware": node.diagnostics().firmware, "config_crc": status.config_crc}


def why_unseen(stage: Stage, name: str, expectation: Expectation) -> str:
    """Empty if the bench can judge this."""
    if not stage.is_real(name):
        return ""
    rig, standing = stage.mine.rigs[name], stage.mine.injector.standing
    if expectation.plant == "powered":
        return "the bench cannot see a real board's power"
    if rig.permit is not None:
        return ""
    if expectation.plant == "permit":
        return "the board's permit is not read: wire it, and give --permit-line"
    is_cut_off = any((fault, name) in standing for fault in ("drive", "bus"))
    if expectation.plant == "booster_hz" and (not rig.drive or is_cut_off or stage.board_is_off):
        return "this depends on the board's permit, which is not read"
    return ""


class Hands:
    """Injects faults at a real board. Its power is a person's job, whose effect is checked."""

    def __init__(self, stage: Stage, name: str, ask: Ask | None) -> None:
        self._stage = stage
        self._name = name
        self._ask = ask

    def inject(self, text: str) -> None:
        fault, value = (None, None) if text.lower() == CLEAR else parse_fault(text)
        if fault is None:
            self._stage.mine.injector.inject(self._name, text)
            self._switch("on")
        elif fault.name == "power":
            self._switch(str(value or "on"))
        elif fault.name == "hang":
            raise CannotDo("the bench cannot halt a real board")
        else:
            self._stage.mine.injector.inject(self._name, text)

    def _switch(self, how: str) -> None:
        stage, name, ask = self._stage, self._name, self._ask
        if how == "on" and not stage.board_is_off:
            return
        if ask is None:
            raise CannotDo("the bench cannot switch a real board's power: --ask lets you do it")
        before = _status(stage, name)
        if not stage.meanwhile(lambda: ask(_REQUESTS[how].format(name))):
            raise CannotDo("the person at the bench did not switch the power")
        stage.board_is_off = how == "off"
        if stage.board_is_off and _status(stage, name):
            raise CannotDo("the board still answers, so its power was not switched off")
        if how == "cycle" and before:
            after = _wait(stage, name, lambda _: True)
            if after and after.boot_count == before.boot_count:
                raise CannotDo("the board has not restarted, so its power was not switched")


def _is_reset(stage: Stage, name: str, status: Status) -> bool:
    try:
        stage.ring.client(name).reset(status.trip_number)
    except CommandRefused as refusal:
        if refusal.result not in ("cause_stands", "readings_bad"):
            raise
        return False
    return True


def _status(stage: Stage, name: str) -> Status | None:
    try:
        return stage.ring.client(name).status()
    except LinkError:
        return None


def _wait(stage: Stage, name: str, condition: Callable[[Status], bool]) -> Status | None:
    deadline_s = stage.now_s() + _PATIENCE_S
    while stage.now_s() < deadline_s:
        if (status := _status(stage, name)) and condition(status):
            return status
        stage.clock.sleep(_LOOK_EVERY_S)
    return None


def _require(stage: Stage, name: str, what: str, condition: Callable[[Status], bool]) -> Status:
    if status := _wait(stage, name, condition):
        return status
    raise FiredampError(
        f"The board in the place of {quoted(name)} did not {what} within {_PATIENCE_S} s",
        "Check its power and both adapters (are they swapped?), and that it was flashed from "
        "this site",
    )
