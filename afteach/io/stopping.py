"""Being told to stop. Left to itself, Python then ends at once, and nothing is cleared away."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def tidily() -> Iterator[None]:
    """Within it, SIGTERM and SIGHUP raise SystemExit, unless the program has other plans."""
    is_main = threading.current_thread() is threading.main_thread()
    taken = [
        number for number in _SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL
    ]

    def stop(number: int, frame: object) -> None:
        for each in taken:
            signal.signal(each, signal.SIG_IGN)  # a second must not cut the clearing short
        raise SystemExit(128 + number)  # the shell's code for it

    try:
        for number in taken:
            signal.signal(number, stop)
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
