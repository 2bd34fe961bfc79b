"""Delivers one signed command, and finds out what became of it.

The node acts once on the same bytes however often they come, so a lost reply is met by sending
them again. A command is signed anew only when it is known not to have been carried out, or when
doing it twice is the same as doing it once.
"""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from firedamp.link.advice import RESULTS
from firedamp.link.errors import ACCEPTED, CommandRefused, ExceptionReply, LinkError, Unconfirmed
from firedamp.link.status import long_at, name_of, to_bytes
from firedamp.link.transport import Transport
from firedamp_node import names, signing
from firedamp_node import registers as reg
from firedamp_node.rtu import DEVICE_FAILURE

_SIGNINGS = 6
_SENDS = 3
# After these the node restarts or has another key, so that the same bytes mean nothing to it.
# A reset is left to the person who gave it, who may have learnt something since.
_SENT_ONCE = (reg.DO_RESET, reg.DO_RESTART, reg.DO_CONFIG_COMMIT, reg.DO_NEW_KEY)

# Makes a command's registers from the key, nonce and counter that will sign it.
Payload = Callable[[bytes, bytes, int], bytes]


@dataclass(frozen=True, slots=True)
class _Ledger:
    """What a node says of the commands that it has been sent."""

    nonce: bytes
    counter: int
    result: int
    refused_count: int
    last_refusal: int


class Signer:
    def __init__(self, transport: Transport, unit: int, name: str) -> None:
        self._transport = transport
        self._unit = unit
        self._name = name

    def send(self, keys: Sequence[bytes], command: int, payload: Payload) -> None:
        """Returns once the node has carried it out. The keys are tried in turn."""
        untried = list(keys)
        before = self._ledger()
        for _ in range(_SIGNINGS):
            key, counter = untried[0], before.counter + 1
            body = payload(key, before.nonce, counter)
            message = signing.sign(key, self._unit, before.nonce, counter, command, body)
            if self._deliver(command, message):
                return
            after = self._ledger()
            if after.nonce != before.nonce:
                pass  # it restarted under us
            elif after.refused_count == before.refused_count:
                # The signature passed. The result is ours unless another host has been since.
                if after.counter == counter and after.result:
                    raise self._refusal(after.result)
            elif after.last_refusal == reg.BAD_SIGNATURE and len(untried) > 1:
                del untried[0]
            elif after.last_refusal != reg.REPLAYED and after.counter == before.counter:
                raise self._refusal(after.last_refusal)
            before = after
        raise self._refusal(reg.REPLAYED)

    def _deliver(self, command: int, message: bytes) -> bool:
        """True if the node acknowledged it, False if it refused."""
        words = struct.unpack(f">{len(message) // 2}H", message)
        sends = 1 if command in _SENT_ONCE else _SENDS
        for sent in range(1, sends + 1):
            try:
                self._transport.write(self._unit, reg.COMMAND, words)
            except LinkError as error:
                if isinstance(error, ExceptionReply):
                    if error.code == DEVICE_FAILURE:
                        return False
                    # Any other refusal says nothing of what became of an earlier copy.
                    if sent == 1 and error.code != ACCEPTED:
                        raise
                if sent == sends or not self._is_reachable():
                    break
            else:
                return True
        raise Unconfirmed(self._name, names.COMMANDS[command])

    def _is_reachable(self) -> bool:
        """A read also moves the channel to a link that works."""
        try:
            self._ledger()
        except LinkError:
            return False
        return True

    def _ledger(self) -> _Ledger:
        count = reg.LAST_REFUSAL + 1 - reg.NONCE
        words = [0] * reg.NONCE + self._transport.read(self._unit, reg.NONCE, count)
        return _Ledger(
            nonce=to_bytes(words[reg.NONCE : reg.NONCE + signing.NONCE_BYTES // 2]),
            counter=long_at(words, reg.COMMAND_COUNTER),
            result=words[reg.COMMAND_RESULT],
            refused_count=words[reg.REFUSED_COUNT],
            last_refusal=words[reg.LAST_REFUSAL],
        )

    def _refusal(self, code: int) -> CommandRefused:
        result = name_of(names.RESULTS, code)
        if result in RESULTS:
            return CommandRefused(self._name, result)
        return CommandRefused(self._name, "malformed", result)
