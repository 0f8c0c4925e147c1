"""A notebook's cells as blocks of HTML, from their stored outputs and the recorded frames."""

from __future__ import annotations

import base64
import hashlib
import html
import io
import json
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from PIL import Image
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from afteach.course.files import PREDICTION, Cell, Notebook, is_folded
from afteach.course.steps import STAND_IN_NOTICE
from afteach.lecturer.pages.prose import Place, parsed, prose
from afteach.lecturer.pages.recorder import Recorded, is_still

Store = Callable[[str, bytes], str]  # keeps a picture under a file name, and gives its address

_WIDGET = "application/vnd.jupyter.widget-view+json"
_FOR_THE_RUNNING_NOTEBOOK = re.compile(
    rf"{STAND_IN_NOTICE.pattern}|(Task|Exercise) \S+ is not answered yet\.\s*|\x1b\[[\d;]*m", re.M
)


@dataclass(frozen=True)
class Block:
    """A piece of a page: "prose", "code", "text", "figure", "widget" or "prediction"."""

    kind: str
    html: str
    tags: tuple[str, ...] = ()


class Renderer:
    """Turns one lesson into blocks. `notes` gathers what its author should know."""

    def __init__(self, name: str, recorded: Recorded, place: Place, store: Store) -> None:
        self.name, self.recorded, self.place, self.store = name, recorded, place, store
        self.notes: list[str] = []

    def blocks(self, notebook: Notebook) -> list[Block]:
        """All of the notebook, in order."""
        code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
        if code and not any(cell.get("outputs") for cell in code):
            self.notes.append(f"{self.name} has no outputs. Run it and save it to get its figures.")
        return [
            Block(kind, text, tuple(cell["metadata"].get("tags", ())))
            for number, cell in enumerate(notebook["cells"])
            for kind, text in self._cell(number, cell)
        ]

    def _cell(self, number: int, cell: Cell) -> Iterator[tuple[str, str]]:
        if cell["cell_type"] == "markdown":
            attached = cell.get("attachments", {}).items()
            files = {name: {k: "".join(v) for k, v in data.items()} for name, data in attached}
            yield "prose", prose(cell["source"], self.place, files)
        elif cell["cell_type"] == "code" and cell["source"].strip():
            outputs = list(self._outputs(number, cell))
            code = highlight(cell["source"], PythonLexer(), HtmlFormatter())
            if is_folded(cell) or _says_little(cell["source"], {kind for kind, _ in outputs}):
                code = f'<details class="code"><summary>Show the code</summary>{code}</details>'
            if all(kind != "prediction" for kind, _ in outputs):  # its code names the answer
                yield "code", code
            yield from outputs

    def _outputs(self, number: int, cell: Cell) -> Iterator[tuple[str, str]]:
        ran = self.recorded.cells.get(number, {})
        widgets, descriptions = iter(ran.get("widgets", [])), self._descriptions(number, cell)
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if PREDICTION in output.get("metadata", {}):
                yield "prediction", _prediction(data.get("text/html", ""), f"{self.name}-{number}")
            elif "image/png" in data:
                image = self._image(base64.b64decode(data["image/png"]), next(descriptions))
                if not is_still(output):
                    yield "figure", f"<figure>{image}</figure>"
                elif widget := next(widgets, None):
                    yield "widget", self._widget(widget, image)
                else:
                    caption = "A still picture: its sliders work in the notebook."
                    yield "widget", f"<figure>{image}<figcaption>{caption}</figcaption></figure>"
                    if ran:
                        why = ran["error"] or "its recordings could not be had"
                        self._note(number, f"the widget is a still picture, because of: {why}.")
            elif markup := data.get("text/html") or data.get("image/svg+xml"):
                markup = re.sub(r"(?s)<style scoped>.*?</style>", "", markup)  # pandas's
                yield "text", f'<div class="scrolls" tabindex="0">{parsed(markup)}</div>'
            elif "text/markdown" in data:
                yield "text", prose(data["text/markdown"], self.place)
            elif _WIDGET in data:
                if "text/plain" in data:  # ours have none, since a still follows them
                    yield "text", "<p><em>This control works only in the notebook.</em></p>"
            elif text := _FOR_THE_RUNNING_NOTEBOOK.sub("", _text(output)).rstrip():
                yield "text", f'<pre class="printed" tabindex="0">{html.escape(text)}</pre>'

    def _descriptions(self, number: int, cell: Cell) -> Iterator[str]:
        """For each figure of a cell: the author's words, or else its titles and axes."""
        figures = [o["data"] for o in cell.get("outputs", []) if "image/png" in o.get("data", {})]
        given, drawn = cell["metadata"].get("alt"), self.recorded.cells.get(number, {})
        written = given if isinstance(given, list) else [given] * len(figures)
        is_task = "exercise" in cell["metadata"].get("tags", [])
        for index, data in enumerate(figures):
            if index < len(written) and written[index]:
                yield str(written[index])
                continue
            if not is_task:
                self._note(number, 'a figure lacks the metadata "alt", which describes it.')
            words = "".join(drawn.get("figures", [])[index : index + 1])
            caption = data.get("text/plain") if is_task else None
            yield f"{caption or 'A figure'}. {words}".strip()

    def _image(self, png: bytes, alt: str) -> str:
        width, height = Image.open(io.BytesIO(png)).size
        address = self.store(f"{hashlib.sha256(png).hexdigest()[:16]}.png", png)
        size = f'width="{width}" height="{height}"'
        return f'<img src="{address}" alt="{html.escape(alt)}" {size} loading="lazy">'

    def _widget(self, widget: dict[str, Any], still: str) -> str:
        frames = {setting: dict(frame) for setting, frame in widget["frames"].items()}
        for frame in frames.values():
            if name := frame.get("picture"):
                frame["picture"] = self.store(name, self.recorded.pictures[name])
        played = html.escape(json.dumps(widget | {"frames": frames}, ensure_ascii=False))
        return f'<div class="widget" data-widget="{played}"><figure>{still}</figure></div>'

    def _note(self, number: int, words: str) -> None:
        self.notes.append(f"{self.name}, cell {number + 1}: {words}")


def _says_little(code: str, outputs: set[str]) -> bool:
    """Imports, and a line that only calls for a figure, are in a reader's way."""
    draws = bool(outputs & {"figure", "widget"})
    return draws and "check(" not in code and (code.startswith("import ") or "\n" not in code)


def _prediction(stored: str, group: str) -> str:
    """Its form without Python, styled by the page, with one choice open at a time."""
    soup = parsed(stored)
    for element in soup(style=True):
        del element["style"]
    for choice in soup("details"):
        choice.attrs = {"name": group}  # the author's own pick is not open
    return str(soup).replace(" (your pick)</summary>", "</summary>")


def _text(output: dict[str, Any]) -> str:
    if "ename" in output:
        return f"{output['ename']}: {output.get('evalue', '')}"
    return output.get("text") or output.get("data", {}).get("text/plain", "")
