"""Notices from code that has no console at hand, such as a solver's set-up or a kernel's cache.

They wait here until the session prints them. A worker sends its own to the driver with its next answer.
"""

from collections import deque
from contextlib import suppress

_waiting: deque[str] = deque()


def post(text: str) -> None:
    if text not in _waiting:
        _waiting.append(text)


def collect() -> list[str]:
    texts = []
    with suppress(IndexError):
        while True:
            texts.append(_waiting.popleft())
    return texts
