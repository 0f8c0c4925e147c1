"""The lessons in a real JupyterLab, in a real browser."""

import pytest

pytest.importorskip("playwright", reason="the browser tests need Playwright: pip install '.[dev]'")

from playwright.sync_api import expect  # noqa: E402

from afteach.course.files import lessons  # noqa: E402
from tools import browser  # noqa: E402

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not browser.CHROMIUM, reason="the browser tests need Chromium"),
]

LAST_RUN = """[...window.jupyterapp.shell.currentWidget.model.cells]
    .findLast(cell => cell.type === 'code').executionCount"""
DRAG = """
import time
from afteach.course.lesson import Slider, widget
drawn = []
@widget()
def slow(ax, n=Slider(0, 0, 100)):
    time.sleep(0.3)
    drawn.append(n)
    raise ValueError(f"<b>{n}</b> after {len(drawn)}") if n else ValueError("ready")
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    with browser.jupyterlab(folder) as page:
        yield page, folder


def test_it_opens_on_the_first_lesson(lab):
    expect(lab[0].locator(".jp-Notebook h1").first).to_contain_text("Start here")


@pytest.mark.parametrize(
    "lesson",
    [pytest.param(p, marks=[pytest.mark.release] * (p.stem != "02_esaf")) for p in lessons()],
    ids=lambda path: path.stem,
)
def test_every_widget_answers_and_shows_one_picture(lab, lesson):
    page, _ = lab
    browser.open_lesson(page, lesson.name)
    browser.run_all(page)
    code = page.locator(".jp-CodeCell")
    assert page.evaluate(LAST_RUN) == code.count()
    moved = 0
    for cell in code.all():
        cell.scroll_into_view_if_needed()
        for widget in cell.locator(".afteach-widget").all():
            browser.move(widget, browser.controls(widget)[0])
            is_viewer = "result.view(" in cell.inner_text()  # an overview, and a strip
            expect(widget.locator("img:visible")).to_have_count(1 + is_viewer)
            expect(cell.locator("[class^=afteach-still]:visible")).to_have_count(0)
            expect(widget.locator(".afteach-error")).to_have_count(0)
            moved += 1
        assert cell.locator("[data-mime-type='application/vnd.jupyter.error']").count() == 0
        for stream in cell.locator("[data-mime-type='application/vnd.jupyter.stderr']").all():
            assert "Warning" not in stream.inner_text() and "Traceback" not in stream.inner_text()
    assert moved


def test_a_saved_lesson_shows_a_still_picture(lab):
    page, _ = lab
    browser.open_lesson(page, lessons()[0].name)
    browser.run_all(page)
    page.evaluate("window.jupyterapp.commands.execute('docmanager:save')")
    browser.open_lesson(page, lessons()[0].name)  # with a new kernel
    expect(page.locator("[class^=afteach-still] img").first).to_be_visible()


def test_a_fast_drag_ends_on_its_last_value_without_a_backlog(lab):
    import nbformat

    page, folder = lab
    notebook = nbformat.read(lessons()[0], 4)
    notebook.cells = [nbformat.v4.new_code_cell(DRAG)]
    nbformat.write(notebook, folder / "drag.ipynb")
    browser.open_lesson(page, "drag.ipynb")
    browser.run_all(page)
    track = page.locator(".noUi-base, .ui-slider").bounding_box()
    page.locator(browser.HANDLE).hover()
    page.mouse.down()
    page.mouse.move(track["x"] + track["width"] + 30, track["y"], steps=100)
    page.mouse.up()
    error = page.locator(".afteach-error")
    expect(error).to_contain_text("<b>100</b> after", timeout=60_000)  # and the text stays text
    assert int(error.inner_text().split()[-1]) < 50


def test_a_second_sitting_shows_the_pick_and_brings_the_steps_back(lab):
    page, _ = lab
    name, panel = lessons()[0].name, "window.jupyterapp.shell.currentWidget"
    browser.open_lesson(page, name)
    page.evaluate(
        f"""() => {{
            const cells = [...{panel}.model.cells].map(cell => cell.sharedModel);
            const task = cells.find(cell => cell.getSource().includes('check("0.keep_band"'));
            task.setSource(task.getSource().replace(') & (', ') | ('));
        }}"""
    )
    browser.run_all(page)
    page.locator(".afteach-predict button").first.click()
    expect(page.locator(".afteach-predict").first).to_contain_text("●")
    page.wait_for_function(f"JSON.stringify({panel}.model.toJSON()).includes('(your pick)')")
    page.evaluate(f"{panel}.context.save()")

    browser.open_lesson(page, name)  # with a new kernel
    expect(page.locator(".afteach-prediction details[open]").first).to_contain_text("(your pick)")
    saved = page.evaluate(f"JSON.stringify({panel}.model.toJSON())")
    assert "widget-view" not in saved and "A still picture" in saved
    page.evaluate(f"{panel}.content.activeCellIndex = {panel}.content.widgets.length - 1")
    page.evaluate("window.jupyterapp.commands.execute('notebook:run-all-above')")
    expect(page.locator(".afteach-predict").first).to_contain_text("●")
    again = page.evaluate(f"JSON.stringify({panel}.model.toJSON())")
    assert "Task 0.keep_band is correct" in again and "Using the package's `keep" not in again


def test_the_arrow_keys_move_a_slider_after_a_click_on_its_track(lab):
    page, _ = lab
    browser.open_lesson(page, lessons()[0].name)
    browser.run_all(page)
    slider = page.locator(".afteach-widget .widget-slider").first
    slider.scroll_into_view_if_needed()
    slider.locator(".noUi-target, .ui-slider").click()
    expect(slider.locator(browser.HANDLE)).to_be_focused()
    page.wait_for_timeout(500)  # the handle glides to the click
    before = slider.locator(".widget-readout").inner_text()
    page.keyboard.press("ArrowRight")
    expect(slider.locator(".widget-readout")).not_to_have_text(before)
