"""Messages between the driver and its relay, over a private socket pair."""

import json
import socket
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, NamedTuple

_SIZES = struct.Struct("<QQ")
_SMALL_PARCEL = 2**18
"""Bytes. Up to here, copying a parcel behind its head is cheaper than waking the reader twice."""


class Message(NamedTuple):
    """To the relay: `share`, `assign`, `disband`, `run`, `recall`, `abandon` and `replace`.

    From it: `connected`, `ready`, `failed`, `done`, `recalled`, `lost` and `ended`.
    """

    kind: str
    worker: int = -1
    number: int = -1
    """A task's ticket, a team's number, or the size of the pool."""
    text: str = ""
    seconds: float = 0.0
    """That a task took."""
    parcel: Any = b""
    """Bytes that the relay passes on without reading them."""

    def opening(self) -> bytes:
        """What goes before the parcel."""
        head = json.dumps(self[:-1]).encode()
        return _SIZES.pack(len(head), len(self.parcel)) + head

    def to_bytes(self) -> bytes:
        """Ray passes on bytes in much less time than any other value."""
        return b"".join((self.opening(), self.parcel))

    @classmethod
    def from_bytes(cls, data: bytes) -> "Message":
        end = _SIZES.size + _SIZES.unpack_from(data)[0]
        return cls._make([*json.loads(data[_SIZES.size : end]), memoryview(data)[end:]])


class Channel:
    """Sending never blocks, and what arrives goes to `deliver`, on a thread of the channel's own."""

    def __init__(self, end: socket.socket, deliver: Callable[[Message], None], on_end: Callable[[], None]) -> None:
        self._deliver = deliver
        self._outbox: SimpleQueue[Message | None] = SimpleQueue()
        self._end = end
        self._on_end = on_end
        end.setblocking(True)
        end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 2**22)
        self._threads = [threading.Thread(target=loop, daemon=True) for loop in (self._read, self._write)]

    def open(self) -> None:
        for thread in self._threads:
            thread.start()

    def send(self, message: Message) -> None:
        self._outbox.put(message)

    def close(self) -> None:
        self._outbox.put(None)
        with suppress(OSError):
            self._end.shutdown(socket.SHUT_RDWR)
        for thread in self._threads:
            if thread is not threading.current_thread():
                thread.join()
        self._end.close()

    def _write(self) -> None:
        with suppress(OSError):
            while (message := self._outbox.get()) is not None:
                if len(message.parcel) <= _SMALL_PARCEL:
                    self._end.sendall(message.to_bytes())
                else:
                    self._end.sendall(message.opening())
                    self._end.sendall(message.parcel)

    def _read(self) -> None:
        with suppress(OSError, EOFError):
            while True:
                head, parcel = map(self._receive, _SIZES.unpack(self._receive(_SIZES.size)))
                self._deliver(Message._make([*json.loads(head), parcel]))
        self._on_end()

    def _receive(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            more = self._end.recv(size - len(data), socket.MSG_WAITALL)
            if not more:
                raise EOFError
            data += more
        return data
