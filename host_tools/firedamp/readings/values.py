"""Readings in memory: eight bytes a value, with objects made only for the snapshot in hand."""

import math
from array import array
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from typing import overload

from firedamp.constants import DAY_S


@dataclass(frozen=True, slots=True)
class Reading:
    """What one sensor reported; None for what it did not."""

    suction_kpa: float | None = None
    pressure_kpa: float | None = None  # absolute
    density_kg_m3: float | None = None
    flow_m3_min: float | None = None  # standard
    velocity_m_s: float | None = None
    ch4_percent: float | None = None
    temperature_c: float | None = None
    co_ppm: float | None = None


QUANTITIES = tuple(field.name for field in fields(Reading))


@dataclass(frozen=True, slots=True)
class Snapshot:
    """The readings of one moment, by sensor."""

    day: float
    readings: Mapping[str, Reading]
    time: datetime | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Readings(Sequence[Snapshot]):
    """Snapshots in time order. `notes` say what in the file was left unread."""

    sensors: tuple[str, ...]
    notes: tuple[str, ...]
    _start: datetime | None
    # One item for each snapshot; its rows run from one boundary to the next.
    _days: "array[float]"
    _boundaries: "array[int]"
    # One item for each row, NaN for a gap.
    _sensor_of_row: "array[int]"
    _columns: "Mapping[str, array[float]]"

    def __len__(self) -> int:
        return len(self._days)

    @overload
    def __getitem__(self, index: int) -> Snapshot: ...
    @overload
    def __getitem__(self, index: slice) -> list[Snapshot]: ...
    def __getitem__(self, index: int | slice) -> Snapshot | list[Snapshot]:
        if isinstance(index, slice):
            return [self[position] for position in range(len(self))[index]]
        position = range(len(self))[index]
        by_sensor: dict[int, dict[str, float]] = {}
        for row in range(self._boundaries[position], self._boundaries[position + 1]):
            values = by_sensor.setdefault(self._sensor_of_row[row], {})
            for quantity, column in self._columns.items():
                if not math.isnan(column[row]):
                    values[quantity] = column[row]
        readings = {self.sensors[sensor]: Reading(**v) for sensor, v in by_sensor.items()}
        day = self._days[position]
        time = self._start and self._start + timedelta(seconds=round(day * DAY_S, 3))
        return Snapshot(day, readings, time)
