"""Worker processes that see what their caller sees, and end when it does."""

from __future__ import annotations

import os
import threading
from contextlib import suppress

import psutil
from joblib import Parallel


def workers(n_jobs: int | None, backend: str | None = None) -> Parallel:
    """joblib's pool, which hands back each answer as it comes.

    joblib keeps its workers for the next call, unless what they are started with differs. So after
    a change of folder or of AFTEACH_DATA, new ones start, and read the files that the caller means.
    """
    settings = {name: value for name, value in os.environ.items() if name.startswith("AFTEACH_")}
    return Parallel(
        n_jobs,
        backend,
        return_as="generator",
        max_nbytes=None,  # or patients' samples would be handed over in temporary files
        initializer=_end_with,
        initargs=(os.getpid(), os.getcwd(), settings),
    )


def _end_with(caller: int, *surroundings: object) -> None:
    """A caller that is killed cannot stop its workers, so each watches for that itself."""

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            psutil.Process(caller).wait()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
