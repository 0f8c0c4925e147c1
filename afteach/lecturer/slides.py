"""`afteach slides`: for each lesson, one HTML file that introduces it in about 20 minutes.

A deck is Markdown, such as `course/lesson02/deck.md`. Each heading starts a slide, each block of
Python draws a figure or asks for a vote, and a quotation is a note for the speaker.
"""

from __future__ import annotations

import argparse
import base64
import html
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from afteach.course import files
from afteach.display.page import page
from afteach.lecturer.pages import STATIC
from afteach.lecturer.pages.cells import Block, Renderer, tags_of
from afteach.lecturer.pages.prose import parsed
from afteach.lecturer.pages.recorder import ON_A_SLIDE, record_lessons

_SHOWN = ("figure", "prediction")  # the kinds of block that a slide takes from code
_IN_A_DECK = ("prose", *_SHOWN)
_FOR_PRACTICE = {"exercise", "hints", "answer", "discussion"}  # tags
_KEYS = "← → turn the page · N notes · F full screen · Esc leaves a slider · print for a PDF"


def write_slides(
    folder: Path, lessons: Sequence[str] = (), own: Path | None = None, frames: int = 0
) -> list[Path]:
    """Write the decks. The arguments are those of `website.build_website`."""
    chosen = files.choose(lessons, own)
    targets = [folder / f"{lesson.stem}.slides.html" for lesson in chosen]
    files.refuse_taken(targets)
    sources = [deck_of(lesson) or lesson for lesson in chosen]
    notebooks = {s: read_deck(s) if s.suffix == ".md" else files.read_notebook(s) for s in sources}
    recordings = record_lessons(notebooks, files.companions(chosen, own), frames)
    decks: dict[Path, str | bytes] = {}
    for target, lesson, source in zip(targets, chosen, sources, strict=True):
        renderer = Renderer(source.name, recordings[source], lambda link: None, _inline)
        title = files.title_of(notebooks[source], lesson.stem)
        cells = renderer.cells(notebooks[source])
        written = (text for _, blocks in cells for kind, text in blocks if kind in _IN_A_DECK)
        decks[target] = _page(title, "".join(_chosen(cells) if source == lesson else written))
    files.write_new(decks)
    return targets


def deck_of(lesson: Path) -> Path | None:
    """The deck beside a notebook, or else ours if the notebook is our lesson, unchanged."""
    if (beside := lesson.with_suffix(".deck.md")).exists():
        return beside
    if any(o.name == lesson.name and _content(o) == _content(lesson) for o in files.lessons()):
        return Path(files.__file__).with_name(f"lesson{lesson.name[:2]}") / "deck.md"
    return None


def read_deck(path: Path) -> files.Notebook:
    """A deck as a notebook that has not been run."""
    texts = re.split(r"(?ms)^```python *\n(.*?)^```", path.read_text("utf-8-sig"))
    cells = [files.new_cell("code" if n % 2 else "markdown", t, "") for n, t in enumerate(texts)]
    return {"cells": [cell | {"metadata": {ON_A_SLIDE: True}} for cell in cells]}


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    count = len(write_slides(arguments.folder, arguments.lessons, arguments.own, arguments.frames))
    print(f"Wrote {count} {'deck' if count == 1 else 'decks'} to {arguments.folder}.", end=" ")
    print("Open one in a browser." + " For live sliders, add --frames 64." * (not arguments.frames))
    return 0


def _content(lesson: Path) -> list[tuple[str, bool]]:
    """What a lecturer may have changed. `afteach lab` itself changes where the links lead."""
    return [
        (re.sub(r"\]\(\S*?\)", "", cell["source"]).strip(), "slide" in tags_of(cell))
        for cell in files.read_notebook(lesson)["cells"]
    ]


def _chosen(cells: Sequence[tuple[files.Cell, list[Block]]]) -> Iterator[str]:
    """The cells tagged `slide`, or else the figures and votes, each under the latest heading.

    The prose that leads up to one becomes its note.
    """
    any_tagged = any("slide" in tags_of(cell) for cell, _ in cells)
    heading, said = "<h2></h2>", ""
    for cell, blocks in cells:
        tags = tags_of(cell)
        if "slide" in tags:  # its code is shown only if there is nothing else
            shown = [text for kind, text in blocks if kind != "code" or len(blocks) == 1]
        elif _FOR_PRACTICE & tags:
            continue
        else:
            shown = [text for kind, text in blocks if kind in _SHOWN and not any_tagged]
        for text in shown:
            yield f"{heading * (not re.match('<h[1-3]', text))}{text}<aside>{said}</aside>"
            said = ""
        if cell["cell_type"] == "markdown":
            *before, after = re.split(r"(<h[1-3]\b.*?</h[1-3]>)", blocks[0][1])
            heading = before[-1].replace("h1", "h2") if before else heading
            said = "" if shown else after if before else said + after


def _inline(kind: str, picture: bytes) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(picture).decode()}"


def _page(title: str, content: str) -> str:
    """Cut HTML into slides at its headings. The first slide is the title's."""
    content = content.strip().replace(' loading="lazy"', "")  # or a slide would appear blank
    if not content.startswith("<h1"):
        content = f"<h1>{html.escape(title)}</h1>{content}"
    slides, body = re.split(r"(?=<h[1-3]\b)", content)[1:], ""
    for number, slide in enumerate(map(parsed, slides), 1):
        heading = slide.contents[0].extract()
        notices = [p.extract() for p in slide.select("details p") if p.text.startswith("Notice.")]
        notes = [note.extract().decode_contents() for note in slide(["aside", "blockquote"])]
        notes += [f"<p>In the notebook:</p>{notice}" for notice in notices[:1]]
        body += (
            f'<section class="slide">{heading}<div class="body">{slide}</div>'
            f"<aside>{''.join(notes).strip()}</aside>"
            f"<footer><span>{_KEYS if number == 1 else html.escape(title)}</span>"
            f"<span>{number} / {len(slides)}</span></footer></section>\n"
        )
    style, script = (
        "\n".join((STATIC / f"{name}.{kind}").read_text("utf-8") for name in ("lesson", "slides"))
        for kind in ("css", "js")
    )
    return page(title, body, style, script)
