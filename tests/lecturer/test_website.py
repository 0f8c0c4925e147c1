"""The website and the slides as files. tests/browser/test_website.py uses them."""

import re
from urllib.parse import unquote, urlsplit

import pytest

from afteach.cli import main
from afteach.course.files import lessons, predictions_in, read_notebook
from afteach.course.predictions import Prediction
from afteach.lecturer.pages.cells import Block
from afteach.lecturer.pages.prose import parsed, prose
from afteach.lecturer.slides import select


def read(page):
    return parsed(page.read_text("utf-8"))


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    assert main(["html", str(folder), "--frames", "0"]) == 0
    return folder, {page: read(page) for page in folder.rglob("*.html")}


@pytest.mark.slow
def test_every_link_leads_to_a_file_and_a_heading_and_nothing_is_fetched(site):
    for page, soup in site[1].items():
        for element in soup.select("[href], [src]"):
            link = urlsplit(element.get("href") or element["src"])
            if link.scheme:
                assert element.name == "a" or link.scheme == "data", (page.name, element)
                continue
            target = (page.parent / unquote(link.path)).resolve() if link.path else page
            assert target.is_file(), (page.name, element)
            if link.fragment:
                assert site[1][target].find(id=unquote(link.fragment)), (page.name, element)


@pytest.mark.slow
@pytest.mark.parametrize("lesson", lessons(), ids=lambda path: path.stem)
def test_a_lesson_is_all_there(site, lesson):
    article, notebook = site[1][site[0] / f"{lesson.stem}.html"].article, read_notebook(lesson)
    assert len(article.select("figure img")) == lesson.read_text("utf-8").count('"image/png"') > 0
    assert len(article.select(".afteach-prediction")) == len(predictions_in(notebook))
    described = {image["alt"] for image in article("img")}
    for alt in filter(None, (cell["metadata"].get("alt") for cell in notebook["cells"])):
        assert (alt if isinstance(alt, str) else alt[0]) in described
    assert "right=" not in article.text and "Worked answer" in article.text
    words = re.sub(r"(?s)<(pre|code|style)\b.*?</\1>|<[^>]*>", "", str(article))
    assert not re.findall(r"\\[a-zA-Z]+|\$|\*\*", words)  # no TeX or Markdown is left


@pytest.mark.slow
def test_without_answers_they_are_nowhere_and_nothing_is_replaced(own, tmp_path, capsys):
    command = f"html {tmp_path} --frames 0 --no-answers --from {own} --lessons 2 lab1".split()
    assert main(command) == 0
    pages = {page.stem for page in tmp_path.glob("*.html")} - {"genindex"}
    assert pages == {"index", "search", "02_esaf", "lab1"}
    text = read(tmp_path / "02_esaf.html").text
    assert "Hint 1" in text and "Worked answer" not in text and "history.append" not in text
    assert not [*tmp_path.rglob("*.py"), *tmp_path.rglob("exam*"), *tmp_path.rglob("*.page")]
    assert read(tmp_path / "lab1.html").find("a", string="ESAF")["href"] == "02_esaf.html"
    assert main(command) == 1 and "never replaced" in capsys.readouterr().err


def test_a_link_to_what_is_left_out_keeps_its_words():
    text = prose("[a](gone.ipynb) [b](#2.-Two-weights) $$x \\qquad y$$", lambda link: None)
    assert text.startswith('<p>a <a href="#2-two-weights">b</a>') and text.count("<math") == 2


@pytest.mark.slow
def test_a_deck_for_each_lesson_stands_alone(tmp_path):
    assert main(["slides", str(tmp_path)]) == 0
    for lesson in lessons():
        deck = read(tmp_path / f"{lesson.stem}.slides.html")
        assert 4 <= len(deck.select(".slide")) <= 20 and deck.select(".slide img")
        assert all(image["src"].startswith("data:") for image in deck("img"))
        assert bool(deck.select(".prediction-slide")) == bool(predictions_in(read_notebook(lesson)))
        assert "Worked answer" not in deck.text
        assert deck("h1")[-1].text == "Summary" and not deck.select("[loading]")
        assert not any("Notice." in body.text for body in deck.select(".body"))
    assert main(["slides", str(tmp_path)]) == 1


def test_a_deck_fits_its_time_and_keeps_a_prediction_with_its_answer():
    blocks = [Block("prose", "<h1>T</h1><p>Why?</p>")]
    for n in range(9):
        blocks += [Block("prose", f"<h2>{n}. Round</h2>"), Block("prediction", f"ask {n}")]
        blocks += [Block("figure", f"show {n}"), Block("figure", "target", ("exercise",))]
        blocks += [Block("figure", f"more {n}", ("slide",) * (n == 8))]
    slides = select("T", [*blocks, Block("prose", "<h2>Summary</h2><ul><li>So.</li></ul>")])
    shown = [slide.html for slide in slides]
    asked = [n for n, text in enumerate(shown) if text.startswith("ask")]
    assert len(asked) == 4 and len(slides) + len(asked) == 20  # a minute each, and two for a vote
    assert all(shown[n + 1] == shown[n].replace("ask", "show") for n in asked)
    assert {f"show {n}" for n in range(9)} | {"more 8"} <= set(shown) and "target" not in shown
    assert (shown[0], slides[-1].heading) == ("<p>Why?</p>", "Summary")


def test_a_slide_states_its_rule_and_leaves_the_notebooks_controls_to_the_notes():
    asked = Prediction("a", "And the rule?", {"yes": "So.", "no": "Not so."}, "yes", "Below, drag.")
    rule = "<h2>Rule</h2><p>A beat is early below 80%. Run the cell below.</p>"
    blocks = [Block("prose", f"<h1>T</h1>{rule}"), Block("prediction", asked.without_python())]
    blocks += [Block("text", "table", ("slide",)), Block("text", "chatter")]
    blocks += [Block("prose", "<p>A law.</p>", ("slide",))]
    for n in range(20):
        blocks += [Block("prose", f"<h2>Part {n}</h2>"), Block("figure", "")]
    blocks += [Block("prose", "<h2>Summary</h2><ul><li>So.</li></ul>")]
    _, question, table, law, *others, summary = select("T", blocks)
    assert parsed(question.html).p.text == "A beat is early below 80%."
    assert "drag" not in question.html and "Below, drag." in "".join(question.notes)
    assert (table.html, law.html) == ("table", "<p>A law.</p>")
    left_out = [f"Part {n}" for n in range(len(others), 20)]
    assert left_out and parsed(summary.html).p.text.endswith(": " + " · ".join(left_out))
