import os
import subprocess
import sys
import time
from functools import partial

import pytest

from afteach.extractors.bayes.parallel import in_order, spare_cores


@pytest.mark.parametrize("workers", [0, 2])
def test_answers_keep_their_order(workers):
    jobs = (partial(pow, n, 2) for n in range(40))
    assert list(in_order(jobs, workers)) == [n * n for n in range(40)]


def test_this_process_works_while_its_worker_starts():
    processes = set(in_order([os.getpid] * 20, 1))
    assert len(processes) == 2
    assert os.getpid() in processes


def test_a_worker_starts_no_workers():
    assert list(in_order([spare_cores], 1)) == [0]


def test_an_error_in_a_worker_reaches_the_caller():
    with pytest.raises(ValueError, match="twelve"):
        list(in_order([partial(int, "twelve")], 1))


def test_the_work_of_a_killed_worker_is_done_here():
    def square(n, parent):
        if n == 1 and os.getpid() != parent:
            os._exit(9)
        time.sleep(0.01)
        return n * n

    jobs = (partial(square, n, os.getpid()) for n in range(200))
    assert list(in_order(jobs, 1)) == [n * n for n in range(200)]


@pytest.mark.slow
@pytest.mark.parametrize("stop", ["terminate", "kill"])
def test_a_worker_ends_with_its_parent(stop):
    program = (
        "import time; from afteach.extractors.bayes.parallel import in_order\n"
        "list(in_order([lambda: (print('working', flush=True), time.sleep(100))], 1))"
    )
    parent = subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, text=True)
    assert parent.stdout.readline() == "working\n"
    getattr(parent, stop)()
    assert parent.communicate(timeout=90)[0] == ""  # the pipe stays open while the worker lives
