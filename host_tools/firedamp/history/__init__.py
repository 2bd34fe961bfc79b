"""What the supervisor has seen and done, and the alarms. Callers give the time."""

from firedamp.history.alarms import Alarm, Condition
from firedamp.history.reader import Reader, read_history
from firedamp.history.store import History, history_path
from firedamp.history.values import Counters, NodeEvent, Quality, Sample

__all__ = [
    "Alarm",
    "Condition",
    "Counters",
    "History",
    "NodeEvent",
    "Quality",
    "Reader",
    "Sample",
    "history_path",
    "read_history",
]
