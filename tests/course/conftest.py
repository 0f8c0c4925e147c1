import linecache
import re

import numpy as np
import pytest

from afteach.course.figures import quietly
from afteach.course.patient import patient, settled_error


@pytest.fixture
def running_error():
    """Gives a method's error in µV on the running patient, or with no method that of all zeros."""

    def error(method=lambda ecg: np.zeros(len(ecg)), leads=2):
        result = quietly(patient(leads), method, "II")
        return settled_error(result.atrial, result.truth, result.fs)

    return error


@pytest.fixture
def cell():
    """Runs code as a notebook does, so that its text can be looked up, and gives its function."""

    def run(code, **names):
        file, names = f"<cell {hash(code)}>", {"np": np, "__name__": "__main__", **names}
        linecache.cache[file] = (len(code), None, code.splitlines(keepends=True), file)
        exec(compile(code, file, "exec"), names)
        return names[re.search(r"def (\w+)", code)[1]]

    return run
