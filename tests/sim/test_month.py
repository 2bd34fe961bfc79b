"""The month's observer finds nothing wrong in a short storm, and does find broken interlocks."""

import pytest

from campaigns.acceptance.observer import BAD_BOOST, MISSED_TRIP, RESTART, UNRECORDED
from campaigns.acceptance.storm import SQUALL_S
from campaigns.acceptance.trial import Trial
from firedamp.link import Setpoint
from firedamp.supervisor.recorder import Recorder
from firedamp_node import safety
from firedamp_node.latch import Latch


@pytest.fixture
def trial(tmp_path):
    """Two fields, of which f2 has a booster."""
    trial = Trial(0, tmp_path, fields=2)
    yield trial
    trial.room.close()


def found(trial):
    return {(breach.kind, breach.where) for breach in trial.observer.breaches}


def hold(trial, **setpoint):
    trial.bench.ring().client("f2").hold(Setpoint(**setpoint), 600)
    trial.bench.run(7)


def inject(trial, *steps):
    for fault, seconds in steps:
        trial.bench.inject("f2", fault)
        trial.bench.run(seconds)


def break_safety(monkeypatch, method, **outputs):
    """The core works as ever, but then these outputs are overwritten."""
    sound = getattr(safety.Safety, method)

    def broken(self, *arguments):
        sound(self, *arguments)
        vars(self).update(outputs)

    monkeypatch.setattr(safety.Safety, method, broken)


def test_a_short_storm_leaves_every_count_at_zero(tmp_path):
    trial = Trial(3, tmp_path, fields=5)
    trial.room.run(10)
    trial.storm.squall(5, hits_station=False)
    trial.room.run(SQUALL_S)
    trial.skip(10)
    result = trial.finish()
    assert (result.breaches, result.false_trips) == ([], [])
    assert trial.observer.trips
    assert all(result.tally[kind] for kind in ("host kills", "power cuts", "resets"))


def test_a_co_limit_set_too_high_is_a_missed_trip(trial):
    trial.bench.mine.rigs["f2"].processor._controller.node.config["limits"]["trip_co"] += 1
    inject(trial, ("co=24", 2.5))
    assert found(trial) == {(MISSED_TRIP, "f2")}


def test_draining_on_with_a_dead_instrument_is_a_missed_trip(trial, monkeypatch):
    monkeypatch.setattr(Latch, "trip", lambda *_: None)
    inject(trial, ("instrument=silent", 11.5))
    assert found(trial) == set()
    trial.bench.run(1)
    assert found(trial) == {(MISSED_TRIP, "f2")}


def test_a_trip_that_leaves_the_valve_open_is_a_missed_trip(trial, monkeypatch):
    break_safety(monkeypatch, "gate", valve=10_000)
    inject(trial, ("temperature=80", 11))
    assert found(trial) == {(MISSED_TRIP, "f2")}


def test_a_booster_that_ignores_lean_gas_is_counted(trial, monkeypatch):
    hold(trial, valve_percent=100, speed_hz=30)
    break_safety(monkeypatch, "judge", may_boost=True)
    inject(trial, ("ch4=24.5", 2.5))
    assert found(trial) == {(BAD_BOOST, "f2")}


def test_a_booster_that_ignores_a_closed_valve_is_counted(trial, monkeypatch):
    hold(trial, valve_percent=100, speed_hz=30)
    break_safety(monkeypatch, "gate", speed=3000, valve=1000)
    trial.bench.run(9)
    assert found(trial) == {(BAD_BOOST, "f2")}


def test_a_trip_forgotten_in_a_power_cut_is_an_unrequested_restart(trial, monkeypatch):
    monkeypatch.setattr(Latch, "_write", lambda *_: True)
    inject(trial, ("co=30", 1.5), ("clear", 0), ("power=cycle", 4))
    assert found(trial) == {(RESTART, "f2")}


def test_a_reset_asked_for_while_the_cause_stood_allows_no_later_restart(trial):
    inject(trial, ("co=30", 3))
    with trial.observer.resetting("f2"):
        trial.bench.run(0.5)
    inject(trial, ("clear", 1))
    trial.bench.ring().client("f2").reset(1)
    trial.bench.run(2)
    assert found(trial) == {(RESTART, "f2")}


def test_a_trip_that_the_host_does_not_record_is_counted(trial, monkeypatch):
    monkeypatch.setattr(Recorder, "events", lambda *_: None)
    inject(trial, ("co=30", 3))
    assert [(each.kind, each.where) for each in trial.finish().breaches] == [(UNRECORDED, "f2")]


def test_a_trip_below_the_limit_is_a_false_one(trial):
    trial.bench.mine.rigs["f2"].processor._controller.node.config["limits"]["trip_co"] = 200
    inject(trial, ("co=21", 3))
    result = trial.finish()
    assert (result.breaches, len(result.false_trips)) == ([], 1)


def test_a_true_trip_that_the_host_can_only_date_loosely_is_not_a_false_one(trial):
    inject(trial, ("power=cycle", 5), ("co=30", 1), ("co=ok", 1), ("power=off", 15))
    inject(trial, ("power=ok", 1))
    result = trial.finish()
    assert len(trial.observer.trips) == 1
    assert result.false_trips == []
