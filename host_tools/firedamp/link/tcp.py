"""Modbus TCP by pymodbus, to a gateway with an RS-485 line behind it."""

import logging
import socket
from collections.abc import Callable, Sequence

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ConnectionException, ModbusException
from pymodbus.pdu import ModbusPDU

from firedamp.link.errors import Corrupt, LinkError, Silent, exception_error
from firedamp.link.transport import READ_INPUT, Tracer, frame_bytes
from firedamp.link.wires import connect, link_down
from firedamp.site import Line, Link
from firedamp_node.rtu import EXCEPTION, WRITE_REGISTERS

# Longer than the second that gateways commonly wait for a unit. If we gave up first, our next
# request would queue behind the dead one and seem dead too.
REPLY_TIMEOUT_S = 2.0

# Whatever pymodbus would print, our errors say with a remedy.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())
logging.getLogger("pymodbus").propagate = False


class TcpTransport:
    def __init__(
        self,
        link: Link,
        line: Line,
        *,
        reply_timeout_s: float | None = None,
        trace: Tracer | None = None,
    ) -> None:
        self._link = link
        self._character_s = line.character_s
        self._timeout_s = reply_timeout_s or REPLY_TIMEOUT_S
        self._trace = trace
        self._heard = b""
        self._client = ModbusTcpClient(
            link.address, port=link.port, retries=0, trace_packet=self._note
        )

    def read(self, unit: int, address: int, count: int, function: int = READ_INPUT) -> list[int]:
        client = self._client
        read = {3: client.read_holding_registers, 4: client.read_input_registers}[function]
        reply = self._ask(unit, function, count, lambda: read(address, count=count, device_id=unit))
        if len(reply.registers) != count:
            raise self._unanswered(unit)
        return list(reply.registers)

    def write(self, unit: int, address: int, words: Sequence[int]) -> None:
        def send() -> ModbusPDU:
            return self._client.write_registers(address, list(words), device_id=unit)

        reply = self._ask(unit, WRITE_REGISTERS, len(words), send)
        if (reply.address, reply.count) != (address, len(words)):
            raise self._unanswered(unit)

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _ask(
        self, unit: int, function: int, count: int, send: Callable[[], ModbusPDU]
    ) -> ModbusPDU:
        client = self._client
        timeout_s = self._timeout_s + frame_bytes(count) * self._character_s
        client.comm_params.timeout_connect = timeout_s
        client.transaction.comm_params.timeout_connect = timeout_s
        self._heard = b""
        if client.socket and _is_closed(client.socket):
            self.close()
        try:
            # pymodbus would connect by itself, but not say why it could not.
            client.socket = client.socket or connect(self._link)
            reply = send()
        except ConnectionException:
            self.close()
            raise link_down(self._link, ConnectionResetError()) from None
        except ModbusException:
            raise self._unanswered(unit) from None
        except OSError as error:
            self.close()
            raise link_down(self._link, error) from None
        if reply.function_code == function | EXCEPTION:
            raise exception_error(unit, str(self._link), reply.exception_code)
        if reply.function_code != function:
            raise self._unanswered(unit)
        return reply

    def _unanswered(self, unit: int) -> LinkError:
        # A new connection is rid of any late reply, and finds a gateway that has restarted.
        self.close()
        place = str(self._link)
        return Corrupt(unit, place, self._heard) if self._heard else Silent(unit, place)

    def _note(self, is_sending: bool, data: bytes) -> bytes:
        if not is_sending:
            self._heard = data
        if self._trace:
            self._trace(str(self._link), "tx" if is_sending else "rx", data)
        return data


def _is_closed(connection: socket.socket) -> bool:
    """A server may close a connection between two requests, and that is no failure."""
    try:
        connection.setblocking(False)  # as pymodbus leaves it
        return not connection.recv(1, socket.MSG_PEEK)
    except OSError as error:
        return not isinstance(error, BlockingIOError)
