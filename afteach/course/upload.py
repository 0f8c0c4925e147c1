"""Bringing one's own recording into lesson 08, by a button or by name."""

from __future__ import annotations

import gc
import tempfile
import traceback
from dataclasses import replace
from functools import cache
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import Any

import anywidget
import traitlets

from afteach.core.warning import unwarned
from afteach.io import load
from afteach.recording import Recording

PRACTICE = "the practice file"
_ADVICE = "Upload it again, name the file as FILE, or press 'Forget my upload'."


class Upload(anywidget.AnyWidget):
    """A button that takes files of any size, and a line that says which file was read last."""

    _esm = Path(__file__).with_suffix(".js").read_text(encoding="utf-8")
    status = traitlets.Unicode("Nothing is uploaded.").tag(sync=True)

    def __init__(self) -> None:
        super().__init__()
        self._scratch = tempfile.TemporaryDirectory(prefix="afteach-", ignore_cleanup_errors=True)
        self._sizes: dict[Path, int] = {}  # as the browser announced them
        self._problem = ""
        self._shown = ""
        self.on_msg(lambda _, message, buffers: self.send({"ok": self.receive(message, buffers)}))

    def __repr__(self) -> str:
        return "An upload button: run the cell in Jupyter to get it."

    def receive(self, message: dict[str, Any], buffers: list[bytes]) -> bool:
        """Act on one message of upload.js, and say whether that went well."""
        try:
            if message["do"] == "begin":
                self._begin(message["files"])
            elif message["do"] == "piece":
                with list(self._sizes)[message["index"]].open("ab") as file:
                    file.write(buffers[0])
                self.status = f"Uploading: {self._arrived() / 1e6:.0f} MB so far."
            elif message["do"] == "end":
                if self._arrived() != sum(self._sizes.values()):
                    raise OSError("a part of it did not arrive")
                self._problem = ""
                self._announce(f"Received {', '.join(path.name for path in self._sizes)}.")
            elif message["do"] == "forget":
                self._sizes, self._problem = {}, ""
                self._announce("Nothing is uploaded.")
            else:
                raise OSError(message["reason"])
        except (OSError, ValueError) as error:
            self._problem = f"The upload failed: {error}."
            self._announce(f"{self._problem} {_ADVICE}")
            return False
        return True

    def read(self, named: str | PathLike[str] | None, practice: Path, **options: Any) -> Recording:
        """The `named` file, else the upload, else the `practice` file; `options` as in `load`.

        The recording's name says which it is. An upload that failed or cannot be read raises an
        error, and is never replaced by the practice file.
        """
        if named:
            sources, whose = [named], "your file {}"
        elif self._problem:
            raise OSError(f"{self._problem} {_ADVICE}")
        elif self._sizes:  # a WFDB header goes first: it names the record's other files
            sources = [*sorted(self._sizes, key=lambda path: path.suffix.lower() != ".hea")]
            whose = "your upload {}"
        else:
            sources, whose = [practice], PRACTICE
        label = whose.format(Path(sources[0]).name)
        try:
            with unwarned():  # in .notes
                ecg = load(sources[0], **options)
        except (OSError, ValueError) as error:
            _let_go(error)
            self._announce(f"Could not read {label}: see the error below.")
            raise
        if not named and len(apart := {path.stem for path in self._sizes}) > 1:
            ecg.notes = [*ecg.notes, f"Of {len(apart)} recordings uploaded, only this is read."]
        if (asked := options.get("duration")) and ecg.duration >= asked - 1 / ecg.fs:
            cut = f"Only {asked:g} s are read, as OPTIONS asks. The file may hold more."
            ecg.notes = [*ecg.notes, cut]
        self._shown = label
        self.status = f"Read last: {label}."
        return replace(ecg, name=label)

    def _begin(self, files: list[dict[str, Any]]) -> None:
        self._problem = "The upload has not finished."
        self._scratch.cleanup()
        self._scratch = tempfile.TemporaryDirectory(prefix="afteach-", ignore_cleanup_errors=True)
        folder = Path(self._scratch.name)
        self._sizes = {folder / PureWindowsPath(f["name"]).name: f["size"] for f in files}
        for path in self._sizes:
            path.write_bytes(b"")

    def _arrived(self) -> int:
        return sum(path.stat().st_size for path in self._sizes)

    def _announce(self, news: str) -> None:
        stale = f" Read last: {self._shown}. Run the cells below again."
        self.status = news + (stale if self._shown else "")


def _let_go(error: BaseException | None) -> None:
    """Jupyter keeps the last error, and its frames a file open, which Windows cannot delete."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__cause__ or error.__context__
    gc.collect()


@cache
def upload_button() -> Upload:
    """The kernel's one `Upload`, so that running the whole notebook again keeps the file."""
    return Upload()
