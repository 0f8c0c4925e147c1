import os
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
