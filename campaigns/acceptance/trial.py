"""One seed's month: squalls that are run in full, and quiet days between them that are skipped."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from campaigns.acceptance.audit import audit
from campaigns.acceptance.control_room import ControlRoom
from campaigns.acceptance.mine import REPLAN_S, write_site
from campaigns.acceptance.observer import BAD_S, FROZEN_S, Breach, Observer
from campaigns.acceptance.storm import SQUALL_S, Storm
from firedamp.constants import DAY_S
from firedamp.network import solve
from firedamp.point import Point
from firedamp_sim import VirtualBench
from firedamp_sim.mine import STEP_S

FIRST_DAY = 30
SOURCE_ERROR_PERCENT = 20
_DAYS_PER_PLAN = 5
_VICTIMS = 20
_FROZEN_FOR_S = FROZEN_S + BAD_S + 5
# After a squall the days are skipped when the control room is at rest, or else after this.
_RECOVERY_S = 300
# For the supervisor to fetch the last events.
_LAST_WORD_S = 10


@dataclass
class Yield:
    """Methane is usable while the outlet is at or above its target."""

    seconds: float = 0
    on_target_s: float = 0
    methane_m3: float = 0
    usable_m3: float = 0

    def add(self, outlet: Point, seconds: float, target_percent: float) -> None:
        is_on_target = (outlet.ch4_percent or 0) >= target_percent
        methane_m3 = (outlet.methane_m3_min or 0) * seconds / 60
        self.seconds += seconds
        self.on_target_s += seconds * is_on_target
        self.methane_m3 += methane_m3
        self.usable_m3 += methane_m3 * is_on_target


@dataclass
class Result:
    seed: int
    breaches: list[Breach] = field(default_factory=list)
    false_trips: list[str] = field(default_factory=list)
    tally: Counter[str] = field(default_factory=Counter)
    demands: Counter[str] = field(default_factory=Counter)
    slowest_s: dict[str, float] = field(default_factory=dict)
    faults: list[tuple[float, str, str]] = field(default_factory=list)
    stormy: Yield = field(default_factory=Yield)
    quiet: Yield = field(default_factory=Yield)
    unregulated: Yield = field(default_factory=Yield)


class Trial:
    def __init__(self, seed: int, folder: Path, fields: int = 30) -> None:
        self.bench = VirtualBench(
            write_site(folder / "mine.toml", fields, seed),
            day=FIRST_DAY,
            seed=seed,
            speed=None,
            substations=3,
            source_error_percent=SOURCE_ERROR_PERCENT,
        )
        self.observer = Observer(self.bench)
        self._history = folder / "history.sqlite"
        self.room = ControlRoom(self.bench, self.observer, self._history, seed)
        self.storm = Storm(self.bench, self.room, seed)
        self._result = Result(seed)
        self._target_percent = self.bench.site.limits.target_ch4_percent
        self.bench.watch(lambda: self._meter(self._result.stormy, STEP_S))

    def run_month(self) -> Result:
        clock = self.bench.clock
        thaw_s = clock.now_s + _FROZEN_FOR_S
        self.storm.freeze_an_instrument(_FROZEN_FOR_S)
        self.recover()
        self._pass_quiet_days()
        for hits_station in (False, True):
            self.storm.squall(_VICTIMS, hits_station=hits_station)
            self.room.run(SQUALL_S)
            self.recover()
            self._pass_quiet_days()
        self.room.run(thaw_s - clock.now_s)
        return self.finish()

    def recover(self) -> None:
        self.room.run(_RECOVERY_S, until=lambda: self.room.is_at_rest)
        self._result.tally["recoveries" if self.room.is_at_rest else "recoveries cut short"] += 1

    def skip(self, days: int) -> None:
        """The sources decay and no valve moves."""
        plant, result = self.bench.plant, self._result
        for _ in range(days):
            plant.jump_to(plant.day + 1)
            self.room.calendar.skipped_days += 1
            self._meter(result.quiet, DAY_S)
            wide_open = solve(plant.site, plant.day).outlet
            result.unregulated.add(wide_open, DAY_S, self._target_percent)

    def finish(self) -> Result:
        observer, result = self.observer, self._result
        self.room.run(_LAST_WORD_S)
        self.room.close()
        missing, result.false_trips = audit(observer, self._history, self.room.calendar.bench_s)
        result.breaches = observer.breaches + missing
        result.tally += self.storm.tally + self.room.tally
        result.tally += Counter(f"trips on {trip.cause}" for trip in observer.trips)
        result.tally["unsolved steps of the plant"] = self.bench.plant.unsolved_steps
        result.demands, result.slowest_s = observer.demands, dict(observer.slowest_s)
        result.faults = self.storm.log
        return result

    def _pass_quiet_days(self) -> None:
        """Halfway through them the supervisor has its turn."""
        self.skip(_DAYS_PER_PLAN)
        self.room.run(REPLAN_S)
        self.recover()
        self.skip(_DAYS_PER_PLAN)

    def _meter(self, total: Yield, seconds: float) -> None:
        total.add(self.bench.plant.state.outlet, seconds, self._target_percent)
