"""`afteach slides`: for each lesson, one HTML file that introduces it in about 20 minutes."""

from __future__ import annotations

import argparse
import base64
import html
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from afteach.course.files import (
    choose,
    companions,
    read_notebook,
    refuse_taken,
    title_of,
    write_new,
)
from afteach.lecturer.pages import STATIC
from afteach.lecturer.pages.cells import Block, Renderer
from afteach.lecturer.pages.prose import parsed
from afteach.lecturer.pages.recorder import record_lessons

_TALK = 20  # minutes
_MINUTES = {"prose": 1, "text": 1, "figure": 1, "widget": 1.5, "prediction": 2}  # 2: with a vote
_MOST_PREDICTIONS = 4  # more would leave no time for the figures
_FOR_PRACTICE = {"exercise", "hints", "answer"}  # tags
_KEYS = "← → turn the page · N notes · F full screen · Esc leaves a slider · print for a PDF"
_FOR_THE_NOTEBOOK = re.compile(  # a sentence that points at what no slide has
    r"^(That is|Build)\b|<code>|\b([Yy]our|cells?|sliders?|[Dd]rag|pick|tasks?|table)\b"
    r"|\b([Aa]bove|[Bb]elow)\b(?! (\d|<math|an? |the |zero))"
)
_LEAD_IN = 70  # words before a question; more would make the type too small for a hall


@dataclass
class Slide:
    """A heading over one block. `notes` is the lesson's prose around it."""

    heading: str
    kind: str
    html: str
    notes: list[str] = field(default_factory=list)


def write_slides(
    folder: Path, lessons: Sequence[str] = (), own: Path | None = None, frames: int = 0
) -> list[Path]:
    """Write the decks. The arguments are those of `website.build_website`."""
    chosen = choose(lessons, own)
    targets = [folder / f"{lesson.stem}.slides.html" for lesson in chosen]
    refuse_taken(targets)
    decks: dict[Path, str | bytes] = {}
    recordings = record_lessons(chosen, companions(chosen, own), frames)
    for target, lesson, recorded in zip(targets, chosen, recordings, strict=True):
        notebook = read_notebook(lesson)
        renderer = Renderer(lesson.name, recorded, lambda link: None, _inline)
        title = title_of(notebook, lesson.stem)
        slides = select(title, renderer.blocks(notebook))
        decks[target] = _deck(title, slides)
        if slides[-1].heading != "Summary":
            renderer.notes.append(f'{lesson.name} has no list under "## Summary" to end its deck.')
        for note in renderer.notes:
            print(f"afteach: {note}", file=sys.stderr)
    write_new(decks)
    return targets


def select(title: str, blocks: Sequence[Block]) -> list[Slide]:
    """The opening, the summary, and as much between them as fits the time, in the lesson's order.

    The sections take turns, so that each gets a slide before any gets a second. A prediction
    comes with the figure that follows it, which answers it. Cells tagged `slide` go first.
    """
    opening, sections, closing, wanted = _candidates(title, blocks)
    turns = [
        sorted(_units(slides), key=lambda unit: unit[0].kind != "prediction") for slides in sections
    ]
    units = [unit for turn in zip_longest(*turns) for unit in turn if unit]
    placed = {id(slide) for unit in units for slide in unit}
    units += [[slide] for slides in sections for slide in slides if id(slide) not in placed]
    units.sort(key=lambda unit: not any(id(slide) in wanted for slide in unit))
    left, asked, taken = _TALK - 2.0 * _MINUTES["prose"], 0, set()
    for unit in units:
        if unit[0].kind == "prediction" and asked >= _MOST_PREDICTIONS:
            unit = unit[1:]
        if (minutes := sum(_MINUTES[slide.kind] for slide in unit)) <= left:
            left -= minutes
            asked += sum(slide.kind == "prediction" for slide in unit)
            taken |= set(map(id, unit))
    between = [slide for slides in sections for slide in slides if id(slide) in taken]
    shown = {title, *(slide.heading for slide in between)}
    headings = (slide.heading for slides in sections for slide in slides)
    if rest := " · ".join(dict.fromkeys(name for name in headings if name not in shown)):
        for slide in closing:  # it sums up the whole lesson
            slide.html += f'<p class="left-out">Only in the notebook: {html.escape(rest)}</p>'
    return [opening, *between, *closing]


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    count = len(write_slides(arguments.folder, arguments.lessons, arguments.own, arguments.frames))
    print(f"Wrote {count} {'deck' if count == 1 else 'decks'} to {arguments.folder}.", end=" ")
    print("Open one in a browser." + " For live sliders, add --frames 64." * (not arguments.frames))
    return 0


def _candidates(
    title: str, blocks: Sequence[Block]
) -> tuple[Slide, list[list[Slide]], list[Slide], set[int]]:
    """The opening, each section's possible slides, the summary, and the slides tagged `slide`."""
    opening, heading = Slide(title, "prose", ""), title
    sections: list[list[Slide]] = [[]]
    closing: list[Slide] = []
    said: list[str] = []
    wanted = set()
    is_board = False  # the scoreboard is the student's own, and says nothing in a lecture
    for block in blocks:
        if block.kind in ("code", "prose", "prediction"):
            is_board = block.kind == "code" and ".scoreboard(" in parsed(block.html).text
        is_wanted = "slide" in block.tags
        if is_board or block.kind == "code" or _FOR_PRACTICE & set(block.tags):
            continue
        if block.kind == "text" and not is_wanted:
            continue
        if block.kind != "prose":
            slide = Slide(heading, block.kind, block.html, said)
            sections[-1].append(_standing_alone(slide) if block.kind == "prediction" else slide)
            wanted |= {id(slide)} if is_wanted else set()
            said = []
            continue
        for element in parsed(block.html).find_all(True, recursive=False):
            if element.name in ("h2", "h3"):
                heading, said = re.sub(r"^\d+\. *", "", element.get_text()), []
                sections += [[]] * (element.name == "h2")
            elif element.name in ("h1", "details") or element.text.startswith("Build."):
                continue
            elif heading == "Summary" and element.name in ("ul", "ol"):
                closing = [Slide(heading, "prose", str(element))]
            elif heading == title and not sections[0]:
                opening.notes.append(str(element))
            else:
                said.append(str(element))
                if sections[-1] and sections[-1][-1].heading == heading and len(said) == 1:
                    sections[-1][-1].notes.append(said[0])  # it tells what the figure showed
        if is_wanted and said:
            sections[-1].append(Slide(heading, "prose", "".join(said)))
            wanted.add(id(sections[-1][-1]))
            said = []
    opening.html = _gist(opening.notes)
    return opening, sections, closing, wanted


def _gist(paragraphs: list[str]) -> str:
    """Of a lesson's opening, its question in bold and its list of aims; or else all of it."""
    soup = parsed("".join(paragraphs))
    questions = [f"<p>{bold}</p>" for bold in soup("strong") if bold.text.endswith("?")]
    return "".join([*questions, *map(str, soup("ul"))] if questions else paragraphs)


def _standing_alone(slide: Slide) -> Slide:
    """Give a prediction what leads up to it. What to do next in the notebook goes to the notes."""
    soup = parsed(slide.html)
    notices = [p.extract() for p in soup("p") if p.text.startswith("Notice.")]
    slide.html = _lead_in(slide.notes) + str(soup)
    slide.notes = [*slide.notes, *(f"<p>In the notebook:</p>{p}" for p in notices[:1])]
    return slide


def _lead_in(paragraphs: list[str]) -> str:
    """The last equation and words before a question, which hold its symbols and rules."""
    elements = parsed("".join(paragraphs)).find_all(True, recursive=False)
    equations = [element for element in elements if element.select(".equation")][-1:]
    kept, left = [], _LEAD_IN
    for element in reversed(elements):
        if element in equations:
            kept.append(str(element.select(".equation")[-1]))
            left = 0
        elif element.name == "p" and left > 0:
            sentences = re.split(r"(?<=[a-z)%][.?!]) (?=[A-Z])", element.decode_contents())
            text = " ".join(s for s in sentences if not _FOR_THE_NOTEBOOK.search(s))
            left -= len(parsed(text).text.split())
            if text and not text.endswith(":") and (left >= 0 or not kept):
                kept.append(f"<p>{parsed(text)}</p>")
    return f'<div class="lead-in">{"".join(reversed(kept))}</div>' if kept else ""


def _units(slides: Sequence[Slide]) -> list[list[Slide]]:
    """Each figure, with the prediction just before it."""
    return [
        [before, slide] if before and before.kind == "prediction" else [slide]
        for before, slide in zip([None, *slides], slides, strict=False)
        if slide.kind != "prediction"
    ]


def _inline(name: str, picture: bytes) -> str:
    return f"data:image/{name.rpartition('.')[2]};base64,{base64.b64encode(picture).decode()}"


def _deck(title: str, slides: Sequence[Slide]) -> str:
    style, script = (
        "\n".join((STATIC / f"{name}.{kind}").read_text("utf-8") for name in ("lesson", "slides"))
        for kind in ("css", "js")
    )
    body = "\n".join(
        f'<section class="slide {slide.kind}-slide"><h1>{html.escape(slide.heading)}</h1>'
        f'<div class="body">{slide.html}</div><aside>{"".join(slide.notes)}</aside>'
        f"<footer><span>{_KEYS if number == 1 else html.escape(title)}</span>"
        f"<span>{number} / {len(slides)}</span></footer></section>"
        for number, slide in enumerate(slides, 1)
    )
    body = body.replace(' loading="lazy">', ">")  # or a slide would be blank as it appears
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{html.escape(title)}</title><style>{style}</style></head>\n"
        f"<body>{body}<script>{script}</script></body></html>\n"
    )
