"""The pages that `afteach mark` writes, in a real browser."""

import pytest

pytest.importorskip("playwright", reason="the browser tests need Playwright: pip install '.[dev]'")

from afteach.lecturer.assignment import SCORED  # noqa: E402
from afteach.lecturer.marking.feedback import reports  # noqa: E402
from afteach.lecturer.marking.marker import Marked  # noqa: E402
from afteach.lecturer.marking.syllabus import Lesson  # noqa: E402
from tools import browser  # noqa: E402

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not browser.CHROMIUM, reason="the browser tests need Chromium"),
]


def test_the_feedback_fits_the_screen():
    name = "Maximiliana_Featherstonehaugh"
    marked = Marked(
        f"{name}/{name}_project.ipynb",
        name,
        lesson=Lesson("lab", "Lab", {"lab.subtract_average": "f"}),
        verdicts={"lab.subtract_average": ("wrong", "These are the words of a message. " * 5)},
        problems=["a problem"],
        assigned=name,
        scores=dict.fromkeys(SCORED, [123.4, 123.4]),
    )
    pages = [text for file, text in reports([marked]).items() if file.endswith(".html")]
    assert len(pages) == 2
    with browser.chromium() as chromium:
        for width in (360, 1280):
            page = chromium.new_page(viewport={"width": width, "height": 800})
            for text in pages:
                page.set_content(text)
                assert page.evaluate("document.documentElement.scrollWidth") <= width
                assert page.locator("td", has_text="These are").bounding_box()["width"] > 300
                for table in page.locator("table").all():
                    assert table.evaluate("t => t.scrollWidth <= t.clientWidth")
