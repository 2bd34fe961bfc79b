"""Gas flow in the drainage network: `solve` by name, and the arrays beneath it."""

from firedamp.network.delay import transport_delays_s
from firedamp.network.devices import booster_curve, valve_curve
from firedamp.network.failure import NetworkError
from firedamp.network.inputs import Controls, Parameters
from firedamp.network.linearisation import linearise
from firedamp.network.model import Network, compile_network
from firedamp.network.settings import Setting, Settings
from firedamp.network.solution import Solution
from firedamp.network.solving import solve
from firedamp.network.state import State, power_kw
from firedamp.network.steady import solve_state
from firedamp.network.transient import Transient

__all__ = [
    "Controls",
    "Network",
    "NetworkError",
    "Parameters",
    "Setting",
    "Settings",
    "Solution",
    "State",
    "Transient",
    "booster_curve",
    "compile_network",
    "linearise",
    "power_kw",
    "solve",
    "solve_state",
    "transport_delays_s",
    "valve_curve",
]
