"""All the traffic on one substation's line: readings, setpoints, leases and event logs."""

from collections import deque
from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace

from firedamp.errors import FiredampError
from firedamp.history import Sample
from firedamp.link import Diagnostics, Event, LinkDown, LinkError, NodeClient, Refused, Ring, Status
from firedamp.supervisor.recorder import Recorder, sample_of
from firedamp.supervisor.views import LinkView
from firedamp.supervisor.watch import Watch

# Asking dead nodes takes at most this share of the line's time.
_DEAD_SHARE = 0.1
# After this many silent nodes in a row, one more decides whether the whole line is lost.
_SILENT_RUN = 2
_EVENTS_PER_ROUND_S = 0.25


@dataclass
class _Drop:
    """A node on the line."""

    watch: Watch
    client: NodeClient
    at_boot: Diagnostics | None = None
    last_event: tuple[int, int] | None = None


class Poller:
    """One thread at a time calls `poll`. It holds the lock only between requests."""

    def __init__(
        self,
        ring: Ring,
        substation: str,
        watches: Sequence[Watch],
        lock: AbstractContextManager[object],
        recorder: Recorder,
        holder: int,
    ) -> None:
        self.substation = substation
        self.is_stopping = False
        self._channel = ring.channels[substation]
        self._clock = ring.clock
        self._drops = [_Drop(watch, ring.client(watch.node.name)) for watch in watches]
        self._lock = lock
        self._recorder = recorder
        self._holder = holder
        self._dead_turn = deque(self._drops)
        self._events_turn = deque(self._drops)
        self._ask_dead_at = 0.0
        self._samples: dict[str, Sample] = {}
        # As the last whole round left them: in mid-round a lost line looks like many lost nodes.
        self.offline: dict[str, LinkError] = {}
        self.has_lost_a_link = False
        self.view = LinkView(substation, str(self._channel.link), False, False, "", 0, 0, 0)

    def poll(self) -> None:
        started = self._clock.monotonic()
        self._samples = {}
        live = [drop for drop in self._drops if not drop.watch.error]
        try:
            if live:
                self._visit_all(live)
                self._ask_dead()
            elif self._visit(self._next_dead()):
                self._visit_all([drop for drop in self._drops if drop.watch.error])
        except LinkDown as error:
            self._lose(self._drops, error)
        if not self.is_stopping:
            self._catch_up_events()
            self._end_round(self._clock.monotonic() - started)

    def release(self) -> None:
        """Leaves each node its setpoint and a full lease, free for the next supervisor."""
        with suppress(FiredampError):
            for drop in self._drops:
                watch = drop.watch
                if watch.live and watch.target and watch.has_our_lease(self._clock.monotonic()):
                    with suppress(Refused):
                        drop.client.hold(watch.target, watch.control.lease_s)

    def _visit_all(self, drops: Sequence[_Drop]) -> None:
        silent_run = 0
        for index, drop in enumerate(drops):
            if self.is_stopping:
                return
            silent_run = 0 if self._visit(drop) else silent_run + 1
            if silent_run == _SILENT_RUN and (error := self._line_fault(drops[index + 1 :])):
                self._lose(drops[index + 1 :], error)
                return

    def _line_fault(self, unasked: Sequence[_Drop]) -> LinkError | None:
        """Asks the node most likely to answer: one that just did, or else the last on the line."""
        answered = [drop for drop in self._drops if drop.watch.node.name in self._samples]
        if not unasked:
            return None
        witness = (answered or unasked)[-1]
        return None if self._visit(witness) else witness.watch.error

    def _ask_dead(self) -> None:
        while self._clock.monotonic() >= self._ask_dead_at and not self.is_stopping:
            if not any(drop.watch.error for drop in self._drops):
                return
            self._visit(self._next_dead())

    def _next_dead(self) -> _Drop:
        while True:
            self._dead_turn.rotate(-1)
            if self._dead_turn[-1].watch.error:
                return self._dead_turn[-1]

    def _visit(self, drop: _Drop) -> bool:
        """False if the node does not answer. LinkDown passes, as it concerns them all."""
        watch, clock = drop.watch, self._clock
        started = clock.monotonic()
        try:
            status, at_boot = self._read(drop)
        except LinkDown:
            raise
        except LinkError as error:
            self._ask_dead_at = started + (clock.monotonic() - started) / _DEAD_SHARE
            self._lose([drop], error)
            return False
        self._samples[watch.node.name] = sample_of(status, at_boot, clock.time())
        with self._lock:
            watch.heard(status, clock.monotonic(), clock.time())
        self._command(drop)
        return True

    def _read(self, drop: _Drop) -> tuple[Status, Diagnostics]:
        last = drop.watch.status
        if drop.at_boot and last and not drop.watch.error:
            status = drop.client.status()
            if status.boot_count == last.boot_count and status.uptime_s >= last.uptime_s:
                return status, drop.at_boot
        drop.at_boot = drop.client.diagnostics()
        status = drop.at_boot.status
        if last and status.event_number < last.event_number:
            drop.last_event = None  # a power cut lost some, or it is another board
        return status, drop.at_boot

    def _command(self, drop: _Drop) -> None:
        watch, clock = drop.watch, self._clock
        with self._lock:
            setpoint = watch.order_due(clock.monotonic())
        if setpoint is None:
            return
        try:
            drop.client.hold(setpoint, watch.control.lease_s, holder=self._holder)
        except FiredampError as error:
            outcome = f"failed: {error.cause}"
            with self._lock:
                is_news = watch.order_failed(error, clock.monotonic())
        else:
            outcome = "done"
            with self._lock:
                is_news = watch.order_taken(setpoint, clock.monotonic())
        if is_news:
            name = watch.node.name
            self._recorder.command(clock.time(), "setpoint", name, str(setpoint), outcome)

    def _lose(self, drops: Sequence[_Drop], error: LinkError) -> None:
        with self._lock:
            for drop in drops:
                drop.watch.missed(error, self._clock.monotonic())

    def _catch_up_events(self) -> None:
        """A few logs each round, so that a long outage does not end in a long round."""
        until = self._clock.monotonic() + _EVENTS_PER_ROUND_S
        for _ in self._drops:
            drop = self._events_turn[0]
            self._events_turn.rotate(-1)
            status, read_at = drop.watch.live, drop.watch.read_at
            if status is None or read_at is None:
                continue
            if (status.boot_count, status.event_number) == drop.last_event:
                continue
            with suppress(LinkError):
                if events := _up_to(status, drop.client.events(drop.last_event)):
                    drop.last_event = events[-1].boot, events[-1].number
                    self._recorder.events(read_at, drop.watch.node.name, events, status)
            if self._clock.monotonic() >= until:
                return

    def _end_round(self, cycle_s: float) -> None:
        channel = self._channel
        offline = {d.watch.node.name: d.watch.error for d in self._drops if d.watch.error}
        self._recorder.samples(self._clock.time(), self._samples | dict.fromkeys(offline, Sample()))
        errors = list(offline.values())
        is_down = any(isinstance(error, LinkDown) for error in errors)
        is_lost = len(errors) == len(self._drops) and (is_down or len(errors) > 1)
        with self._lock:
            self.offline, self.has_lost_a_link = offline, channel.has_lost_a_link
            self.view = replace(
                self.view,
                link=str(channel.link),
                up=not is_lost,
                on_fallback=channel.on_fallback,
                error=str(errors[0]) if is_lost else "",
                cycle_s=cycle_s,
                requests=channel.requests,
                failures=channel.failures,
            )


def _up_to(status: Status, events: list[Event]) -> list[Event]:
    """Events are dated by a status, so those that came after it wait for the next."""
    while events and (
        events[-1].boot != status.boot_count or events[-1].number > status.event_number
    ):
        events.pop()
    return events
