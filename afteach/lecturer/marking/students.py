"""Whose each handed-in file is: its folder's, or the student's who is named in it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

_GAP = r"[\s_.,-]"
_WORD = r"(?<![^\W_])(?:{})(?![^\W_])"  # `\b` would take "_" for a letter
_VERSION = re.compile(  # what Jupyter, browsers, Colab, `afteach lab` and people add to a copy
    _WORD.format(r"copy of|copy ?\d*|updated-[0-9a-f]{6}|final|fixed|backup|old|v\d+")
    + r"|\(\d+\)",
    re.IGNORECASE,
)


def owners(works: Mapping[str, str | None], stems: Sequence[str]) -> dict[str, str]:
    """The student of each file. `works` has each file's lesson, as one of `stems` or "project".

    A folder is one student's, unless it holds the same work under two people's names.
    """
    folders = {file: file.rpartition("/")[0] for file in works}
    names = {file: _name_in(file, work, stems) for file, work in works.items()}
    by_folder, by_name = defaultdict(set), defaultdict(set)
    for file, work in works.items():
        if work:
            by_folder[folders[file], work].add(_plain(names[file]))
            by_name[_plain(names[file]), work].add(folders[file])
    shared = {"", *(folder for (folder, _), people in by_folder.items() if len(people) > 1)}
    namesakes = {name for (name, _), places in by_name.items() if len(places & shared) > 1}
    students, spelt = {}, dict[str, str]()
    for file, name in names.items():
        if folders[file] not in shared:
            students[file] = folders[file]
        elif not name:
            students[file] = file.removesuffix(".ipynb")
        else:
            name = f"{folders[file]}/{name}".lstrip("/") if _plain(name) in namesakes else name
            students[file] = spelt.setdefault(_plain(name), name)
    return students


def _name_in(file: str, work: str | None, stems: Sequence[str]) -> str:
    """What is left of a file's name without the lesson and the marks of a copy."""
    name = _VERSION.sub("", file.rpartition("/")[2].removesuffix(".ipynb"))
    whole = [re.escape(stem).replace("_", f"{_GAP}?") for stem in (*stems, "project")]
    patterns = ["|".join(sorted(whole, key=len, reverse=True))]
    if work and (parts := re.fullmatch(r"(\d+)_(.+)", work)):
        number, title = parts[1], re.escape(parts[2]).replace("_", f"{_GAP}?")
        patterns.append(rf"(lesson|lab){_GAP}?0*{int(number)}({_GAP}+{title})?|{number}|{title}")
    for pattern in patterns:
        name, found = re.subn(_WORD.format(pattern), "", name, count=1, flags=re.IGNORECASE)
        if found:
            break
    return re.sub(rf"^{_GAP}+|{_GAP}+$", "", name)


def _plain(name: str) -> str:
    return re.sub(f"{_GAP}+", " ", name).casefold()
