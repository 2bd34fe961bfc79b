"""Sets the trips that the observer saw against those in the history file."""

import re
from bisect import bisect_left
from collections.abc import Callable
from pathlib import Path

from campaigns.acceptance.observer import ACT_S, UNRECORDED, Breach, Observer
from firedamp.history import read_history

_ALL = 1_000_000


def audit(
    observer: Observer, history: Path, bench_s: Callable[[float], float]
) -> tuple[list[Breach], list[str]]:
    """Trips that the history lacks, and false ones: those in it that had no cause in the plant.

    A node counts whole seconds, so an entry may be dated up to ACT_S from its event. One from a
    run of the node that the host never saw says only "by this time".
    """
    missing, false = [], []
    with read_history(history) as reader:
        logs = {name: reader.events(name, limit=_ALL) for name in observer.posts}
    for name, events in logs.items():
        # A further cause is logged under its trip's number.
        entries: dict[str, list[float]] = {}
        earliest_s: dict[str, float] = {}
        last_exact_s = 0.0
        for event in reversed(events):
            if event.exact:
                last_exact_s = bench_s(event.time)
            if event.kind == "trip" and (number := re.match(r"Trip \d+", event.text)):
                entries.setdefault(number[0], []).append(bench_s(event.time))
                earliest_s.setdefault(number[0], last_exact_s)
        dates = {number: min(times) for number, times in entries.items()}
        for trip in (trip for trip in observer.trips if trip.where == name):
            fits = [n for n, s in dates.items() if trip.off_s - ACT_S <= s <= trip.on_s + ACT_S]
            if fits:
                del dates[min(fits, key=dates.__getitem__)]
            else:
                missing.append(Breach(UNRECORDED, name, trip.off_s, f"a trip on {trip.cause}"))
        causes_s = observer.posts[name].causes_s
        false += [
            f"{name} at {time_s:.0f} s: {number}"
            for number, time_s in dates.items()
            if bisect_left(causes_s, earliest_s[number] - 2 * ACT_S)
            == bisect_left(causes_s, time_s + ACT_S)
        ]
    return missing, false
