"""The two policies: which objective the gas at the outlet calls for."""

from dataclasses import dataclass
from typing import Literal

from firedamp.point import Point
from firedamp.site import Site

Objective = Literal["methane", "concentration"]


@dataclass(frozen=True, slots=True)
class Decision:
    """`objective` is None when the policy leaves the plant alone."""

    objective: Objective | None
    reason: str


def decide(site: Site, outlet: Point) -> Decision:
    """What the site's policy makes of the outlet, measured or modelled."""
    limits = site.limits
    if site.control.policy == "yield":
        aim = limits.target_ch4_percent + limits.margin_percent
        return Decision(
            "methane",
            f"The yield policy draws the most methane that keeps the outlet at {aim:g} %.",
        )
    if outlet.ch4_percent is None:
        return Decision(
            "concentration", "The outlet's CH4 is unknown, so the ladder takes it as below target."
        )
    reads = f"The outlet is at {outlet.ch4_percent:.2f} % CH4"
    target = f"the {limits.target_ch4_percent:g} % target"
    if outlet.ch4_percent < limits.target_ch4_percent:
        return Decision("concentration", f"{reads}, below {target}, so the ladder raises it.")
    least = limits.min_outlet_methane_m3_min
    if outlet.methane_m3_min is not None and outlet.methane_m3_min < least:
        return Decision(
            "methane",
            f"{reads}, but its {outlet.methane_m3_min:.2f} m3/min of methane is under the "
            f"minimum of {least:g}, so the ladder draws more.",
        )
    return Decision(None, f"{reads}, which meets {target}, so the ladder leaves the plant alone.")
