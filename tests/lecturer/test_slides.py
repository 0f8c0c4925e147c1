"""Our decks, and those of a lecturer. tests/browser/test_website.py tries the keys and sliders."""

import base64
import io
import json
import re

import numpy as np
import pytest
from PIL import Image

from afteach.cli import main
from afteach.course.files import PREDICTION, as_file, lessons, new_cell, sources
from afteach.course.lesson_folders import part_of
from afteach.course.predictions import Prediction
from afteach.lecturer.pages.prose import parsed
from afteach.lecturer.slides import deck_of, read_deck, write_slides

each_lesson = pytest.mark.parametrize("lesson", lessons(), ids=lambda path: path.stem)

# For each slide, and then with each choice open: how far its type had to shrink, the share of its
# height that its picture has, and whether anything sticks out.
MEASURE = """() => [...document.querySelectorAll('.slide')].flatMap((slide, number) => {
    const body = slide.querySelector('.body');
    return [null, ...body.querySelectorAll('details')].map(choice => {
        if (choice) choice.open = true;
        turnTo(number);
        return {
            slide: number + 1,
            open: !!choice,
            type: Number(body.style.getPropertyValue('--fit')),
            picture: (body.querySelector('img') ?? slide).clientHeight / slide.clientHeight,
            cut: body.scrollHeight > body.clientHeight + 1
                || body.scrollWidth > body.clientWidth + 1,
        };
    });
})"""


def slides_of(path):
    return parsed(path.read_text("utf-8")).select(".slide")


def picture_in(slide):
    return Image.open(io.BytesIO(base64.b64decode(slide.img["src"].partition(",")[2])))


@pytest.fixture(scope="module")
def decks(tmp_path_factory):
    """Writing them fails if a figure, a control, a setting or a vote does not exist."""
    return dict(zip(lessons(), write_slides(tmp_path_factory.mktemp("decks")), strict=True))


@each_lesson
def test_a_deck_takes_twenty_minutes_and_asks_its_lessons_questions(lesson):
    deck = read_deck(deck_of(lesson))
    text, code = ("\n".join(sources(deck, kind)) for kind in ("markdown", "code"))
    votes = re.findall(r'predict\("(.*?)"\)', code)
    questions = part_of(int(lesson.name[:2]), "questions").QUESTIONS
    assert len(votes) >= 3 and set(votes) <= {question.name for question in questions}
    headings = re.findall(r"(?m)^##? (.*)", text)
    assert 15 <= len(headings) + len(votes) <= 20  # a minute each, and two for a vote
    assert headings[0].startswith(lesson.name[:2]) and headings[-1] == "Summary"
    compile(code, lesson.stem, "exec")


@pytest.mark.slow
@each_lesson
def test_every_vote_is_answered_by_a_whole_picture(decks, lesson):
    slides = slides_of(decks[lesson])
    for slide, following in zip(slides, slides[1:], strict=False):
        assert slide.contents[0].text.startswith("Vote") == bool(slide.details)
        assert not slide.details or following.img
    for slide in slides:
        body = slide.select_one(".body")
        assert len(body("img")) <= 1 and not body.select("pre, [loading]")
        assert not re.search(r"Notice\.|\\[a-zA-Z]+|\$|\*\*|\bsection \d", body.text)
        if body.img:  # ink on the edge is a title or a label that was cut off
            grey = np.asarray(picture_in(slide).convert("L"))
            assert min(grey[[0, -1]].min(), grey[:, [0, -1]].min()) > 200, slide.contents[0].text


@pytest.mark.slow
def test_every_slide_fits_with_each_choice_open(decks):
    browser = pytest.importorskip("tools.browser", reason="needs Playwright")
    if not browser.CHROMIUM:
        pytest.skip("needs Chromium")
    with browser.chromium() as chromium:
        page = chromium.new_page(viewport={"width": 1280, "height": 720})
        for deck in decks.values():
            page.goto(deck.as_uri(), timeout=90_000)
            for seen in page.evaluate(MEASURE):
                assert not seen["cut"] and seen["picture"] > 0.6, (deck.name, seen)
                assert seen["type"] >= (0.7 if seen["open"] else 1), (deck.name, seen)


@pytest.mark.slow
def test_a_lecturers_deck_shows_the_case_that_it_names(tmp_path, write_notebook, capsys):
    deck = """# Mine\n\n```python
from afteach.course.lesson import Slider, widget
@widget()
def line(ax, slope=Slider(1, 0, 4)):
    ax.set_title(f"slope {slope}")
settings(slope=%d)\n```\n\n> Aside.\n"""
    write_notebook(tmp_path / "lab.ipynb", "# Lab")
    command = f"slides {tmp_path}/out --from {tmp_path} --lessons lab".split()
    (tmp_path / "lab.deck.md").write_text(deck % 5)
    assert main(command) == 1 and not (tmp_path / "out").exists()
    assert re.search("lab.deck.md, in the cell .* slope does not reach 5", capsys.readouterr().err)
    (tmp_path / "lab.deck.md").write_text(deck % 3)
    assert main(command) == 0
    (slide,) = slides_of(tmp_path / "out/lab.slides.html")
    assert "slope 3" in slide.img["alt"] and slide.aside.text == "Aside."


def test_a_copy_of_a_lesson_keeps_our_deck_until_it_is_changed(tmp_path):
    assert main(["lab", "--copy-only", "--folder", str(tmp_path)]) == 0
    copy = tmp_path / lessons()[2].name
    assert deck_of(copy) == deck_of(lessons()[2]) and deck_of(copy).parent.name == "lesson02"
    notebook = json.loads(copy.read_text("utf-8"))
    notebook["cells"][2]["metadata"]["tags"] = ["slide"]
    copy.write_text(as_file(notebook), "utf-8")
    assert deck_of(copy) is None


@pytest.mark.parametrize(
    "tagged, wanted",
    [
        ((), [("Lab", ""), ("Rule", "Predict. Up?"), ("Rule", "first"), ("More", "second")]),
        ((1, 6, 7), [("Lab", ""), ("Rule", "Which, and why?"), ("More", "42"), ("More", "y = 1")]),
        ((0, 3), [("Lab", "Opening."), ("Rule", "first")]),
    ],
)
def test_a_notebook_gives_its_tagged_cells_or_else_its_figures_and_votes(tmp_path, tagged, wanted):
    def code(source, data=None, shown=None, **metadata):
        output = {"output_type": "display_data", "data": data, "metadata": shown or {}}
        cell = new_cell("code", source, f"c{len(source)}")
        return cell | {"outputs": [output] if data else [], "metadata": metadata}

    png = io.BytesIO()
    Image.new("RGB", (4, 4)).save(png, "png")
    figure = {"image/png": base64.b64encode(png.getvalue()).decode()}
    asked = Prediction("a", "Up?", {"yes": "So.", "no": "Not so."}, "yes", "Below, drag.")
    cells = [
        new_cell("markdown", "# Lab\n\nOpening.", "a"),
        new_cell("markdown", "## Rule\n\nWhich, and why?", "b"),
        code("predict()", {"text/html": asked.without_python()}, {PREDICTION: {}}),
        code("draw()", figure, alt="first"),
        new_cell("markdown", "## More", "c"),
        code("check(f)", figure, tags=["exercise"]),
        code("6*7", {"text/plain": "42"}),
        code("y = 1"),
        code("draw_more()", figure, alt="second"),
    ]
    for number in tagged:
        cells[number]["metadata"]["tags"] = ["slide"]
    notebook = {"cells": cells, "metadata": {}, "nbformat": 4, "nbformat_minor": 5}
    (tmp_path / "lab.ipynb").write_text(as_file(notebook), "utf-8")
    slides = slides_of(*write_slides(tmp_path / "out", ["lab"], tmp_path))
    bodies = [slide.select_one(".body") for slide in slides]
    shown = [body.img["alt"] if body.img else (body.p or body).text.strip() for body in bodies]
    assert list(zip((slide.contents[0].text for slide in slides), shown, strict=True)) == wanted
    if not tagged:
        assert "drag" not in bodies[1].text
        assert re.search("(?s)Which, and why.*Below, drag", slides[1].aside.text)
    with pytest.raises(FileExistsError):
        write_slides(tmp_path / "out", ["lab"], tmp_path)
