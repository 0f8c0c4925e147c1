"""Running students' code in a process that can be stopped."""

from __future__ import annotations

import json
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, Queue
from typing import IO, Any

from afteach.course.files import child_environment

Step = dict[str, str]  # {"run": code}, {"judge": task, "answer": code} or {"extract": file, ...}
Reply = dict[str, Any]  # {}, {"outcome", "message"} or {"error", "message"}, and any "checked"

FORKS = sys.platform == "linux"  # elsewhere forking is missing or unsafe
_START = 600  # s allowed for the imports, which are not the student's doing
_CRASH = {"error": "crash", "message": "It stopped Python itself, or used up the memory."}


class Runner:
    """Runs lists of steps, each from a clean start. It imports `modules` from `library` first."""

    def __init__(self, timeout: float, library: Path, modules: Sequence[str]) -> None:
        self.timeout, self.library, self.modules = timeout, library, modules
        self._process: subprocess.Popen[str] | None = None

    def run(self, steps: Sequence[Step], folder: Path) -> list[Reply]:
        """A reply to each step. After one that hangs or crashes, the others are run without it.

        If it was to judge a task, that task is not tried "again".
        """
        replies: dict[int, Reply] = {}
        left = list(range(len(steps)))
        while left:
            self._send({"folder": str(folder), "steps": [steps[index] for index in left]})
            for index in left:
                replies[index] = self._receive(self.timeout)
                if self._process is None:
                    task = steps[index].get("judge")
                    again = [i for i in left if "again" in steps[i] and steps[i]["judge"] == task]
                    replies |= {i: {} for i in again if i != index}
                    left = [i for i in left if i != index and i not in again]
                    break
            else:
                left = []
                if not FORKS or "ended" not in self._receive(self.timeout, is_end=True):
                    self.stop()
        return [replies[index] for index in range(len(steps))]

    def stop(self) -> None:
        """End the worker, and what it has started."""
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError):
                if sys.platform == "win32":
                    process.kill()
                else:
                    os.killpg(process.pid, signal.SIGKILL)
            process.wait()
            with suppress(OSError):
                assert process.stdin
                process.stdin.close()

    def _send(self, job: dict[str, Any]) -> None:
        self._process = self._process or self._start()
        with suppress(BrokenPipeError):  # the reply tells
            print(json.dumps(job), file=self._process.stdin, flush=True)
        if failure := self._receive(_START):
            self.stop()
            cause = "Python stopped." if failure is _CRASH else failure["message"]
            raise ValueError(f"The tasks could not be loaded ({failure['error']}): {cause}")

    def _receive(self, timeout: float, is_end: bool = False) -> Reply:
        try:
            reply = dict(json.loads(self._lines.get(timeout=timeout)))
            if is_end or "ended" not in reply:
                return reply
            reply = _CRASH
        except Empty:
            reply = {"error": "time-out", "message": f"It ran for more than {timeout:g} s."}
        except (ValueError, TypeError):
            reply = _CRASH
        self.stop()
        return reply

    def _start(self) -> subprocess.Popen[str]:
        way = "fork" if FORKS else "once"
        process = subprocess.Popen(
            [sys.executable, "-m", f"{__package__}.worker", way, *self.modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=self.library,
            env=child_environment(self.library),
            encoding="utf-8",
            errors="replace",
            start_new_session=True,
        )
        self._lines: Queue[str] = Queue()
        threading.Thread(target=_relay, args=(process.stdout, self._lines), daemon=True).start()
        return process


def _relay(stream: IO[str], lines: Queue[str]) -> None:
    with stream:
        for line in stream:
            lines.put(line)
    lines.put("")
