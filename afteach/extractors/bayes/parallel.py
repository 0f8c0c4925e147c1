"""Jobs shared between this process and a worker on each other core.

`joblib.Parallel` would leave this process idle, also during the seconds in which its workers
start, and would keep them and their memory for minutes afterwards.
"""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from multiprocessing import Pipe, parent_process
from typing import Any, TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

_AHEAD = 3  # jobs handed to each worker, so that it has some left while this process is busy

Answer = TypeVar("Answer")


def spare_cores() -> int:
    """None within somebody's worker, where the other cores have jobs of their own."""
    return 0 if parent_process() else cpu_count() - 1


def in_order(jobs: Iterable[Callable[[], Answer]], workers: int) -> Iterator[Answer]:
    """The answer of each job, with the help of so many other processes.

    If one of them is killed, as when memory runs short, this process does the rest alone.
    """
    if not workers:
        yield from (job() for job in jobs)
        return
    begun: deque[tuple[Callable[[], Answer], Future[Answer]]] = deque()
    far_end, lifeline = Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, initializer=_end_with_parent, initargs=(far_end,))
    try:
        for job in jobs:
            future = None
            if sum(not answer.done() for _, answer in begun) < _AHEAD * workers:
                with suppress(BrokenExecutor):
                    future = pool.submit(job)
            begun.append((job, future or _done_here(job)))
            while begun and begun[0][1].done():
                yield _answer(*begun.popleft())
        for last in reversed(range(len(begun))):  # rather than wait, do those still in the queue
            if sum(not answer.done() for _, answer in begun) > workers:
                job, future = begun[last]
                begun[last] = job, future if future.done() else _done_here(job)
        while begun:
            yield _answer(*begun.popleft())
    finally:
        pool.shutdown(kill_workers=True)
        far_end.close()
        lifeline.close()


def _done_here(job: Callable[[], Answer]) -> Future[Answer]:
    future: Future[Answer] = Future()
    future.set_result(job())
    return future


def _answer(job: Callable[[], Answer], future: Future[Answer]) -> Answer:
    with suppress(BrokenExecutor):
        return future.result()
    return job()


def _end_with_parent(far_end: Any) -> None:
    """Nothing is ever sent. The pipe closes when the parent ends, however it does."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            far_end.recv_bytes()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
