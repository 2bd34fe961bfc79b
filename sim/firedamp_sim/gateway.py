"""A substation: many clients, served in turn on one RS-485 line. It does no I/O."""

import struct
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from firedamp_node.rtu import BUSY
from firedamp_sim import frames
from firedamp_sim.line import Line, Tap

Way = Literal["tcp-1", "tcp-2", "rtu", "serial"]

REPLY_TIMEOUT_S = 0.5
_BROADCAST_PAUSE_S = 0.1
# Bytes that make no frame go on the line as they are, once their sender has paused this long.
_FRAME_END_S = 0.02
_MOST_TRANSACTIONS = 16
_HEADER = struct.Struct(">HHH")


@dataclass(eq=False)
class Session:
    """One client. It speaks Modbus TCP, or else is raw and its bytes pass unchanged."""

    way: Way
    is_raw: bool
    deliver: Callable[[bytes], object]
    hang_up: Callable[[], object]
    pending: bytes = b""
    is_open: bool = True


@dataclass(eq=False)
class _Turn:
    session: Session
    request: bytes
    transaction: int = 0
    heard: bytes = b""


class Gateway:
    def __init__(self, line: Line) -> None:
        self.line = line
        self.tap = Tap(line, is_master=True)
        self.tap.on_heard = self._hear
        self.is_dead = False
        self.cut_ways: frozenset[Way] = frozenset()
        self._clock = line.clock
        self._sessions: list[Session] = []
        self._waiting: deque[_Turn] = deque()
        self._turn: _Turn | None = None
        self._last_session: Session | None = None

    def connect(
        self,
        way: Way,
        deliver: Callable[[bytes], object],
        hang_up: Callable[[], object],
        *,
        is_raw: bool,
    ) -> Session:
        # The serial port is a laptop's own adapter on the line, and needs no substation.
        if self.is_dead and way != "serial":
            raise ConnectionRefusedError("the substation is dead")
        self._sessions.append(Session(way, is_raw, deliver, hang_up))
        return self._sessions[-1]

    def disconnect(self, session: Session) -> None:
        if session.is_open:
            session.is_open = False
            self._sessions.remove(session)
            self._withdraw(session)
            session.hang_up()

    def set_dead(self, is_dead: bool) -> None:
        self.is_dead = is_dead
        for session in list(self._sessions):
            if is_dead and session.way != "serial":
                self.disconnect(session)

    def cut(self, ways: frozenset[Way]) -> None:
        """A cut link swallows everything. Its connections are found broken when it is mended."""
        mended, self.cut_ways = self.cut_ways - ways, ways
        for session in list(self._sessions):
            if session.way in mended:
                self.disconnect(session)

    def receive(self, session: Session, data: bytes) -> None:
        if session.way in self.cut_ways or not session.is_open:
            return
        session.pending += data
        if not session.is_raw:
            self._take_tcp(session)
        elif frames.is_whole(session.pending) or len(session.pending) > 256:
            self._take_raw(session, session.pending)
        else:
            self._clock.after(_FRAME_END_S, self._take_raw, session, session.pending)

    def _take_raw(self, session: Session, data: bytes) -> None:
        if session.pending is not data or not session.is_open:
            return
        session.pending = b""
        # A master that sends again has given up on what it asked before.
        self._withdraw(session)
        self._waiting.append(_Turn(session, data[:512]))
        if self._turn and self._turn.session is session:
            self._turn = None
        self._next_turn()

    def _take_tcp(self, session: Session) -> None:
        while len(session.pending) >= _HEADER.size:
            transaction, protocol, length = _HEADER.unpack_from(session.pending)
            if not 2 <= length <= 254:
                self.disconnect(session)
                return
            end = _HEADER.size + length
            if len(session.pending) < end:
                break
            body, session.pending = session.pending[_HEADER.size : end], session.pending[end:]
            if protocol:
                continue  # not Modbus: the TCP guide has it discarded without an answer
            turn = _Turn(session, frames.sealed(body), transaction)
            under_way = [other.session for other in (self._turn, *self._waiting) if other]
            if body[0] > 247:
                self._answer(turn, body[:1] + frames.exception(body[1], frames.NO_PATH))
            elif under_way.count(session) >= _MOST_TRANSACTIONS:
                self._answer(turn, body[:1] + frames.exception(body[1], BUSY))
            else:
                self._waiting.append(turn)
        self._next_turn()

    def _withdraw(self, session: Session) -> None:
        self._waiting = deque(turn for turn in self._waiting if turn.session is not session)

    def _next_turn(self) -> None:
        if self._turn or not self._waiting:
            return
        line = self.line
        quiet_s = line.busy_until_s + max(3.5 * line.character_s, 0.00175)
        if self._clock.now_s < quiet_s:
            self._clock.at(quiet_s, self._next_turn)
            return
        turn = self._turn = self._waiting.popleft()
        self._last_session = turn.session
        self.tap.send(turn.request)
        wait_s = REPLY_TIMEOUT_S if turn.request[0] else _BROADCAST_PAUSE_S
        self._clock.after(len(turn.request) * line.character_s + wait_s, self._give_up, turn)

    def _hear(self, data: bytes) -> None:
        session, turn = self._last_session, self._turn
        if session and session.is_raw:
            self._send(session, data)
        if turn is None or len(turn.request) < 4:
            return
        if data == turn.request and "echo" in self.tap.troubles and not turn.heard:
            turn.heard = b"\0"  # the echo of a single write would pass for its answer
            return
        turn.heard += data
        if reply := frames.find_reply(turn.request, turn.heard):
            self._finish(turn, reply[:-2])

    def _give_up(self, turn: _Turn) -> None:
        if turn is not self._turn:
            return
        if self.line.busy_until_s > self._clock.now_s and len(turn.heard) < 256:
            self._clock.at(self.line.busy_until_s, self._give_up, turn)  # it may be the answer
        elif turn.session.is_raw or not turn.request[0]:
            self._finish(turn, b"")
        else:
            silence = frames.exception(turn.request[1], frames.NO_ANSWER)
            self._finish(turn, turn.request[:1] + silence)

    def _finish(self, turn: _Turn, body: bytes) -> None:
        self._turn = None
        if body and not turn.session.is_raw:
            self._answer(turn, body)
        self._next_turn()

    def _answer(self, turn: _Turn, body: bytes) -> None:
        self._send(turn.session, _HEADER.pack(turn.transaction, 0, len(body)) + body)

    def _send(self, session: Session, data: bytes) -> None:
        if session.is_open and session.way not in self.cut_ways:
            session.deliver(data)
