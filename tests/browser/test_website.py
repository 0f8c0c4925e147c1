"""The website and the slides, opened from a folder in a real browser with no network."""

from urllib.parse import urlsplit

import pytest

pytest.importorskip("playwright", reason="the browser tests need Playwright: pip install '.[dev]'")

import nbformat  # noqa: E402
from nbclient import NotebookClient  # noqa: E402
from playwright.sync_api import expect  # noqa: E402

from afteach.cli import main  # noqa: E402
from tools import browser  # noqa: E402

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not browser.CHROMIUM, reason="the browser tests need Chromium"),
]

CELLS = [
    "from afteach.course.lesson import Slider, predict, widget",
    "predict('lab.a', 'Up?', {'yes': 'It soars.', 'no': 'It falls.'}, right='yes')",
    """@widget(height=1.5)
def both(ax, slope=Slider(1, 0, 4), lead=("I", "II")):
    ax.set(title=f"slope {slope} in {lead}", xlabel="time", ylabel="height")""",
    """@widget(height=1.5)
def each(ax, a=Slider(0, 0, 9), b=Slider(0, 0, 9), flip=False):
    if b == 9:
        raise ValueError("<b>too far</b>")
    ax.set_title(f"{a} {b} {flip}")""",
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """A lecturer's own lesson, as Jupyter saves it, with frames."""
    folder = tmp_path_factory.mktemp("built")
    cells = [nbformat.v4.new_markdown_cell("# Lab\n\nRun All. On zebrafish.")]
    cells.append(nbformat.v4.new_markdown_cell("<details><summary>Hint</summary>Guppy.</details>"))
    cells.append(nbformat.v4.new_markdown_cell("Minnow.", metadata={"tags": ["answer"]}))
    notebook = nbformat.v4.new_notebook(cells=[*cells, *map(nbformat.v4.new_code_cell, CELLS)])
    notebook.cells[0].metadata.website = {"text": {"Run All. ": ""}}
    nbformat.write(NotebookClient(notebook).execute(), folder / "lab.ipynb")
    own = ["--from", str(folder), "--lessons", "lab", "--frames", "12"]
    assert main(["html", str(folder / "own"), *own]) == 0
    assert main(["slides", str(folder / "own"), *own]) == 0
    return folder


@pytest.fixture(scope="module")
def chromium(built):
    with browser.chromium() as running:
        yield running


@pytest.fixture
def page(chromium):
    page, troubles = chromium.new_page(), []
    page.set_default_timeout(90_000)
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda said: said.type == "error" and troubles.append(said.text))
    yield page
    page.close()
    assert not troubles


def test_sliders_move_by_keyboard_and_frames_load_on_demand(built, page):
    fetched = set()
    page.on("request", lambda request: request.url.endswith("webp") and fetched.add(request.url))
    page.goto((built / "own/lab.html").as_uri())
    assert len(fetched) <= 2 < len([*(built / "own/pictures").glob("*.webp")])
    both, each = page.locator(".widget").all()
    first = both.locator("img").get_attribute("src")
    both.get_by_label("slope", exact=True).press("ArrowRight")
    both.get_by_label("lead").select_option("II")
    alt = both.locator("img").get_attribute("alt")
    assert "height against time" in alt and alt.endswith("slope 2 in II")
    assert both.locator("img").get_attribute("src") != first
    assert both.locator("img").evaluate("i => i.decode().then(() => i.naturalWidth)") == 900
    expect(both).not_to_contain_text("one control moves at a time")

    expect(each).to_contain_text("one control moves at a time")
    each.get_by_label("a", exact=True).press("End")
    expect(each.locator(".spoken")).to_have_text("9 0 False")
    each.get_by_label("flip").press("Space")
    expect(each.locator(".spoken")).to_have_text("0 0 True")
    each.get_by_label("b", exact=True).press("End")
    expect(each).to_contain_text("<b>too far</b>")
    expect(each.locator("img")).to_be_hidden()


def test_a_prediction_answers_the_pick(built, page):
    page.goto((built / "own/lab.html").as_uri())
    expect(page.get_by_text("It falls.")).to_be_hidden()
    page.locator("summary", has_text="no").first.press("Enter")
    expect(page.get_by_text("It falls.")).to_be_visible()


def test_the_first_page_moves_and_leads_on_and_search_finds(built, page):
    page.goto((built / "own/index.html").as_uri())
    expect(page.locator(".says")).to_contain_text("Take that guess away", timeout=30_000)
    page.get_by_label("From the ECG").press("End")
    expect(page.locator(".says")).to_contain_text("f-waves remain")
    page.locator(".next-page").click()
    expect(page.locator("article h1")).to_contain_text("Lab")
    expect(page.locator("article")).not_to_contain_text("Run All")
    page.locator(".prev-page").click()
    page.get_by_placeholder("Search").fill("zebrafish")
    page.keyboard.press("Enter")
    expect(page.locator("#search-results li")).to_have_text(["Lab"], timeout=30_000)


def test_search_gives_no_answer_away(built, page):
    def serve(route):  # excerpts are shown only on a server
        route.fulfill(path=built / "own" / urlsplit(route.request.url).path[1:])

    page.route("**/*", serve)
    page.goto("http://127.0.0.1/search.html?q=zebrafish")
    excerpt = page.locator("#search-results .context")
    expect(excerpt).to_contain_text("Up?", timeout=30_000)
    index = (built / "own/searchindex.js").read_text("utf-8")
    for secret in ("guppy", "minnow", "soar"):
        assert secret in (built / "own/lab.html").read_text("utf-8").lower()
        assert secret[:4] not in excerpt.inner_text().lower() and f'"{secret[:4]}' not in index


def test_the_keys_of_a_deck(built, page):
    page.goto((built / "own/lab.slides.html").as_uri())
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    page.get_by_label("slope", exact=True).press("ArrowRight")
    expect(page.locator(".current .spoken")).to_have_text("slope 2 in I")
    for key, is_on in [("N", True), ("n", False)]:
        page.keyboard.press(key)
        assert page.evaluate("document.body.classList.contains('with-notes')") == is_on
    page.keyboard.press("Escape")
    page.keyboard.press("ArrowRight")
    expect(page.locator(".current footer")).to_contain_text("4 / 4")
    assert page.locator(".current .body").evaluate("b => b.scrollHeight <= b.clientHeight + 1")
    for key, state in [("F", "!== null"), ("f", "=== null")]:
        page.keyboard.press(key)
        page.wait_for_function(f"document.fullscreenElement {state}")
