"""`afteach export`: student copies, for Jupyter or for Colab, and the manual that they link to."""

from __future__ import annotations

import argparse
import posixpath
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from afteach.course.files import (
    Cell,
    Notebook,
    as_file,
    choose,
    companions,
    is_folded,
    manual,
    new_cell,
    predictions_in,
    read_notebook,
    without_answers,
    without_outputs,
    write_new,
)
from afteach.course.manual_copy import deliver_manual

_LINK = re.compile(r"(?<!!)\[([^\[\]]*)\]\(([\w./-]+\.(?:md|ipynb))(#[^)]*)?\)")
_INSTALL = """# Run this cell first. It installs the course, which each new session needs.
# If Colab then asks to restart the session, do so, and go on with the next cell.
%pip install --quiet "afteach @ {url}\""""


def export_lessons(
    folder: Path,
    lessons: Sequence[str] = (),
    own: Path | None = None,
    colab: str | None = None,
    site: str | None = None,
) -> list[Path]:
    """Write the lessons without outputs and worked answers, and the manual. Hints and checks stay.

    Parameters
    ----------
    lessons, own
        As `files.choose` takes them.
    colab
        The URL that pip installs afteach from. With it, the copies are made for Colab, and each
        holds the pages of the manual that it links to.
    site
        The address of the course's website. Links to the manual then lead there instead.
    """
    check_colab(colab)
    _check_address(site, "--site", "one that starts with https://")
    chosen = choose(lessons, own)
    beside = companions(chosen, own)
    for path in beside.values():
        _check_module(path)
    copies: dict[Path, str | bytes] = {}
    for lesson in chosen:
        notebook = without_outputs(without_answers(read_notebook(lesson)))
        for prediction in predictions_in(notebook).values():
            prediction["pick"] = None  # the lecturer's would count as every student's
        neighbours = [] if colab else [*(path.name for path in chosen), *beside]
        linked = _relink(notebook, neighbours, site, inside=bool(colab))
        if colab:
            fit_for_colab(notebook, colab, companions([lesson], own))
            notebook["cells"] += _appendix(linked)
        copies[folder / lesson.name] = as_file(notebook)
    write_new(copies | {folder / name: path.read_bytes() for name, path in beside.items()})
    if not (colab or site):
        deliver_manual(folder)
    return list(copies)


def check_colab(url: str | None) -> None:
    """Refuse what pip could not install from."""
    _check_address(url, "--colab", "that of a wheel, or git+https:// and that of a repository")


def fit_for_colab(notebook: Notebook, url: str, beside: dict[str, Path]) -> None:
    """Colab opens a notebook alone on a bare machine, and folds only cells that are forms."""
    for cell in notebook["cells"]:
        if cell["cell_type"] == "code" and is_folded(cell):
            comment = re.match(r"# *(.*)\n", cell["source"])
            title = re.sub("[{}]", "", comment[1]) if comment else "Run this cell"
            rest = cell["source"][comment.end() if comment else 0 :]
            if not rest.startswith("%%"):  # a cell magic must stay the first line
                cell["source"] = f'# @title {title} {{ display-mode: "form" }}\n{rest}'
                cell["metadata"]["cellView"] = "form"
    install = _INSTALL.format(url=url)
    if uploads := [name for name in beside if not name.endswith(".py") or "/" in name]:
        install += f"\n# Upload these in the Files pane on the left: {', '.join(uploads)}"
    first = [new_cell("code", install, "install")]
    for number, name in enumerate(sorted(beside.keys() - set(uploads))):
        module = f"%%writefile {name}\n{beside[name].read_text('utf-8')}"
        first.append(new_cell("code", module, f"module-{number}"))
        first[-1]["metadata"]["cellView"] = "form"
    for number, cell in enumerate(notebook["cells"]):
        cell.setdefault("id", f"cell-{number}")
    notebook |= {"cells": first + notebook["cells"], "nbformat_minor": 5}  # the first with ids


def run(arguments: argparse.Namespace) -> int:
    """The command."""
    options = arguments.lessons, arguments.own, arguments.colab, arguments.site
    count = len(export_lessons(arguments.folder, *options))
    print(f"Wrote {count} student {'copy' if count == 1 else 'copies'} to {arguments.folder}.")
    return 0


def _check_address(url: str | None, option: str, wanted: str) -> None:
    """Refuse what is not a web address, or would break the line that it is put in."""
    if url is not None and not re.fullmatch(r"(git\+)?https?://[\w.~:/?#@!&*+,=%-]+", url):
        raise ValueError(f"{option} needs a web address, not {url!r}. Give {wanted}.")


def _check_module(path: Path) -> None:
    """Refuse a Python file that no student could import."""
    try:
        if path.suffix == ".py":
            compile(path.read_bytes(), path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        where = f", line {error.lineno}: {error.msg}" if isinstance(error, SyntaxError) else ""
        raise ValueError(f"{path} is not valid Python{where}. Mend it, and export again.") from None


def _relink(notebook: Notebook, neighbours: list[str], site: str | None, inside: bool) -> list[str]:
    """Lead each link to where its page will be. Returns the pages to put `inside` the notebook."""
    pages, linked = manual(), []

    def place(target: str, anchor: str) -> str | None:
        page = re.sub(r"^(manual|\.\./docs)/", "", target)
        if page == target or page not in pages:
            return target + anchor if posixpath.normpath(target) in neighbours else None
        if site:
            return f"{site.rstrip('/')}/manual/{page.removesuffix('.md')}.html{anchor}"
        if inside:
            linked.append(page)
            return f"#scrollTo={_cell_name(page)}"
        return f"manual/{page}{anchor}"

    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            cell["source"] = _with_links(cell["source"], place)
    return list(dict.fromkeys(linked))


def _appendix(pages: list[str]) -> list[Cell]:
    """Pages of the manual as cells, under a heading of their own."""
    cells = [new_cell("markdown", "# Pages from the manual", "manual")] if pages else []
    for page in pages:

        def place(target: str, anchor: str, home: str = posixpath.dirname(page)) -> str | None:
            other = posixpath.normpath(posixpath.join(home, target))
            return f"#scrollTo={_cell_name(other)}" if other in pages else None

        text = _with_links(manual()[page].read_text("utf-8"), place)
        text = re.sub(r"!\[([^\]]*)\]\([^):]*\)", r"(A figure: \1)", text)
        cells.append(new_cell("markdown", re.sub(r"^# ", "## ", text), _cell_name(page)))
    return cells


def _with_links(text: str, place: Callable[[str, str], str | None]) -> str:
    """Where `place` knows no address for a link, only its words stay."""

    def link(match: re.Match[str]) -> str:
        words, target, anchor = match.groups("")
        address = place(target, anchor)
        return f"[{words}]({address})" if address else words

    return _LINK.sub(link, text)


def _cell_name(page: str) -> str:
    return "manual-" + re.sub(r"\W", "-", page.removesuffix(".md"))
