"""Every public name is promised for good, so a new one must be one that we mean to offer."""

import json
import re
from pathlib import Path

from afteach._legacy.paths import SPLIT, path_today
from afteach.course.files import lessons, read_notebook, sources
from tools.pin_release import interface

ROOT = Path(__file__).parents[2]


def released():
    """Each released "module:name", under the module that holds it today."""
    for file in Path(__file__).parent.glob("*/interface.json"):
        for entry in json.loads(file.read_text("utf-8")):
            module, _, name = entry.partition(":")
            for home in [path_today(module), *SPLIT.get(path_today(module), [])]:
                yield f"{home}:{name}"


def words_in(code):
    return set(re.findall(r"\w+", " ".join(code)))


def not_offered(entries):
    pages = [page.read_text("utf-8") for page in (ROOT / "docs").rglob("*.md")]
    manual = words_in(code for page in pages for code in re.findall(r"(?s)```.*?```|`.*?`", page))
    used = {
        f"afteach.course.lesson{path.name[:2]}": words_in(sources(read_notebook(path), "code"))
        for path in lessons()
    }
    for entry in sorted(set(entries) - set(released())):
        module, _, name = entry.partition(":")
        lesson = used.get(".".join(module.split(".")[:3]))
        if lesson is not None and (not name or name in lesson):
            continue
        offered = manual | set().union(*used.values()) if ".course" in module else manual
        if (name or module).rpartition(".")[2] not in offered:
            yield entry


def test_every_new_public_name_is_offered_by_the_manual_or_used_by_a_lesson():
    assert list(not_offered(entry for entry, _ in interface(ROOT))) == []


def test_a_new_name_is_seen():
    names = ["afteach.metrics:novel_index", "afteach.course.lesson02.figures:novel_plot"]
    assert list(not_offered([*names, "afteach.metrics:spectrum"])) == sorted(names)
