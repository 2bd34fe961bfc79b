"""A month of faults on a 30-field bench, judged by an observer that sees only the plant.

The real firmware, supervisor and history run on the virtual clock through a start and two squalls,
with the recovery from each. Ten quiet days after each are skipped, with one new plan halfway: the
sources decay and the host's date moves on, but the nodes do not live through them. Simulated.
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from campaigns.acceptance.observer import COUNTS
from campaigns.acceptance.trial import Result, Trial

SEEDS = range(9201, 9221)
# The faults at a node within this time of a breach are shown with it.
_NEAR_S = 45


def run_seed(seed: int) -> Result:
    with tempfile.TemporaryDirectory() as folder:
        return Trial(seed, Path(folder)).run_month()


def print_seed(result: Result) -> None:
    counts = Counter(breach.kind for breach in result.breaches)
    quiet, stormy = result.quiet, result.stormy
    print(
        f"{result.seed:6}{stormy.seconds:9.0f}"
        + "".join(f"{counts[kind]:10}" for kind in COUNTS)
        + f"{len(result.false_trips):7}{quiet.on_target_s / quiet.seconds:11.0%}"
    )
    for breach in result.breaches:
        print(f"  {breach.where} at {breach.time_s:.1f} s, {breach.kind}: {breach.text}")
        for time_s, where, fault in result.faults:
            if where in (breach.where, "host") and abs(time_s - breach.time_s) < _NEAR_S:
                print(f"    {time_s:.1f} s: {where} {fault}")
    for text in result.false_trips:
        print(f"  False trip: {text}")
    sys.stdout.flush()


def print_events(results: list[Result]) -> None:
    print("\nWhat happened")
    for what, count in sorted(sum((each.tally for each in results), Counter()).items()):
        print(f"  {what:46}{count:6}")
    print(f"\n{'What the observer timed, to 0.2 s':48} times  longest s")
    demands = sum((each.demands for each in results), Counter())
    for rule in sorted({rule for each in results for rule in each.slowest_s}):
        longest_s = max(each.slowest_s.get(rule, 0) for each in results)
        print(f"  {rule:46}{demands[rule]:6}{longest_s:11.1f}")


def print_yields(results: list[Result]) -> None:
    print(f"\n{'Mean of a month':34}on target   methane m3    usable m3")
    for label, yields in (
        ("Squalls and recoveries", [each.stormy for each in results]),
        ("Quiet days", [each.quiet for each in results]),
        ("The same days, with no regulation", [each.unregulated for each in results]),
    ):
        share = sum(each.on_target_s for each in yields) / sum(each.seconds for each in yields)
        methane_m3 = sum(each.methane_m3 for each in yields) / len(yields)
        usable_m3 = sum(each.usable_m3 for each in yields) / len(yields)
        print(f"  {label:34}{share:7.1%}{methane_m3:13,.0f}{usable_m3:13,.0f}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, default=SEEDS)
    print("  seed  bench s    missed    boosts  restarts  unlogged  false  on target")
    results = []
    with ProcessPoolExecutor() as pool:
        for result in pool.map(run_seed, parser.parse_args().seeds):
            print_seed(result)
            results.append(result)
    print_events(results)
    print_yields(results)
    counts = Counter(breach.kind for each in results for breach in each.breaches)
    print(f"\nFalse trips: {sum(len(each.false_trips) for each in results)}")
    for kind in COUNTS:
        print(f"{kind.capitalize()}: {counts[kind]} (target 0){'  MISSED' if counts[kind] else ''}")
    return 1 if counts else 0


if __name__ == "__main__":
    sys.exit(main())
