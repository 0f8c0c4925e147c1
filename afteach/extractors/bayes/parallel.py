"""Jobs shared between this process and a worker on each other core.

`joblib.Parallel` would leave this process idle, also during the seconds in which its workers
start, and would keep them and their memory for minutes afterwards.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from multiprocessing import parent_process
from typing import TypeVar

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

_AHEAD = 3  # jobs handed to each worker, so that it has some left while this process is busy

Answer = TypeVar("Answer")


def spare_cores() -> int:
    """None within somebody's worker, where the other cores have jobs of their own."""
    return 0 if parent_process() else cpu_count() - 1


def in_order(jobs: Iterable[Callable[[], Answer]], workers: int) -> Iterator[Answer]:
    """The answer of each job, with the help of so many other processes."""
    if not workers:
        yield from (job() for job in jobs)
        return
    answers: deque[Future[Answer]] = deque()
    with ProcessPoolExecutor(workers) as pool:
        for job in jobs:
            if sum(not answer.done() for answer in answers) < _AHEAD * workers:
                answers.append(pool.submit(job))
            else:
                answers.append(Future())
                answers[-1].set_result(job())
            while answers and answers[0].done():
                yield answers.popleft().result()
        yield from (answer.result() for answer in answers)
