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


class Message(NamedTuple):
    """To the relay: `share`, `run`, `recall` and `replace`.

    From it: `connected`, `failed`, `ready`, `done`, `recalled` and `lost`.
    """

    kind: str
    worker: int = -1
    number: int = -1
    """A task's ticket, or the size of the pool."""
    text: str = ""
    parcel: Any = b""
    """Bytes that the relay passes on without reading them."""


class Channel:
    """Sending never blocks, and what arrives is put in `inbox`."""

    def __init__(self, end: socket.socket, on_end: Callable[[], None]) -> None:
        self.inbox: SimpleQueue[Message] = SimpleQueue()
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
            thread.join()
        self._end.close()

    def _write(self) -> None:
        with suppress(OSError):
            while (message := self._outbox.get()) is not None:
                head = json.dumps(message[:-1]).encode()
                self._end.sendall(_SIZES.pack(len(head), len(message.parcel)) + head)
                self._end.sendall(message.parcel)

    def _read(self) -> None:
        with suppress(OSError, EOFError):
            while True:
                head, parcel = map(self._receive, _SIZES.unpack(self._receive(_SIZES.size)))
                self.inbox.put(Message._make([*json.loads(head), parcel]))
        self._on_end()

    def _receive(self, size: int) -> bytes:
        data = b""
        while len(data) < size:
            more = self._end.recv(size - len(data), socket.MSG_WAITALL)
            if not more:
                raise EOFError
            data += more
        return data
