"""Messages between the driver and its relay, over a private socket pair."""

import io
import socket
import struct
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO, NamedTuple

_HEAD = struct.Struct("<16pqqdQQ")
"""A message's kind, worker, number and seconds, and the sizes of its text and its payload."""
_BUFFER_BYTES = 2**18
"""Up to here, copying a payload is cheaper than a system call of its own."""


class Message(NamedTuple):
    """To the relay: `share`, `assign`, `dissolve`, `request`, `run`, `abandon` and `replace`.

    From it: `connected`, `ready`, `failed`, `done`, `lost` and `ended`.
    """

    kind: str
    worker: int = -1
    number: int = -1
    """A task's id, a group's number, or a count of workers."""
    text: str = ""
    seconds: float = 0.0
    """That a task took."""
    payload: bytes = b""
    """Bytes that the relay passes on without reading them."""

    def opening(self) -> bytes:
        """What goes before the payload."""
        text = self.text.encode(errors="backslashreplace")
        return (
            _HEAD.pack(self.kind.encode(), self.worker, self.number, self.seconds, len(text), len(self.payload)) + text
        )

    def to_bytes(self) -> bytes:
        """Ray passes on bytes in much less time than any other value."""
        return self.opening() + self.payload

    @classmethod
    def from_bytes(cls, data: bytes) -> "Message":
        return cls.read(io.BytesIO(data))

    @classmethod
    def read(cls, stream: BinaryIO) -> "Message":
        kind, worker, number, seconds, text_size, size = _HEAD.unpack(_exactly(stream, _HEAD.size))
        return cls(kind.decode(), worker, number, _exactly(stream, text_size).decode(), seconds, _exactly(stream, size))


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
        """Messages that wait go out together, so that a map's calls wake the reader once and not once each."""
        with suppress(OSError), self._end.makefile("wb", _BUFFER_BYTES) as stream:
            while (message := self._outbox.get()) is not None:
                stream.write(message.opening())
                stream.write(message.payload)
                if self._outbox.empty():
                    stream.flush()

    def _read(self) -> None:
        with suppress(OSError, EOFError), io.BufferedReader(self._end.makefile("rb", 0), _BUFFER_BYTES) as stream:
            while True:
                self._deliver(Message.read(stream))
        self._on_end()


def _exactly(stream: BinaryIO, size: int) -> bytes:
    if len(data := stream.read(size)) < size:
        raise EOFError
    return data
