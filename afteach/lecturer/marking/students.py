"""Whose each handed-in file is.

With the list of students, it is that of the one student whose name is in its path. Without, the
name is its folder's or, where students share a folder, what stands before the lesson's name.
"""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from afteach.lecturer.roster import words

_GAP = r"[\s_.,-]"
_AUTOMATIC = re.compile(  # what Jupyter, Colab, browsers and `afteach lab` put in a file's name
    r"^copy of |-copy\d+|\(\d+\)|\.updated-[0-9a-f]{6}|^untitled\d*|(\.ipynb|\.json|\.txt)+$",
    re.IGNORECASE,
)


class _Parts(NamedTuple):
    """A file's folder, and what its name has before and after the lesson's."""

    folder: str
    before: str
    after: str


def owners(
    works: Mapping[str, str | None], stems: Sequence[str], listed: Sequence[str] = ()
) -> dict[str, str | None]:
    """The student of each file, or None where that is unclear.

    `works` has each file's lesson, as one of `stems` or "project", or None if it is unknown.
    """
    parts = {file: _split(file, work, stems) for file, work in works.items()}
    if listed:
        return {file: _named_in(part, listed) for file, part in parts.items()}
    claims = _claims(parts)
    spelt = {words(name): name for name in reversed(claims.values()) if words(name)}
    found = {}
    for file, part in parts.items():
        name = _named_in(part, spelt.values())
        # A claim must agree with the rest of the path. Without one, any known name will do.
        found[file] = name if file not in claims or name == spelt.get(words(claims[file])) else None
    folders = defaultdict(set)
    for file, name in found.items():
        folders[name, works[file] or file].add(parts[file].folder)
    # The same name on the same work in two folders may be that of two students.
    return {
        file: name
        if len(folders[name, works[file] or file]) == 1 or parts[file].folder == name
        else None
        for file, name in found.items()
    }


def _claims(parts: Mapping[str, _Parts]) -> dict[str, str]:
    """The name that each file's place gives it, if any. It is empty if the place gives two."""
    added = defaultdict(set)  # by folder, what its files' names say beyond its own and the lesson
    for folder, before, after in parts.values():
        added[folder].add(_beyond(before, folder) or _beyond(after, folder))
    claims = {}
    for file, (folder, before, _) in parts.items():
        if folder and (len(added[folder]) == 1 or frozenset() in added[folder]):
            claims[file] = "" if _beyond(before, folder) and len(added[folder]) > 1 else folder
        elif before:
            claims[file] = before
    return claims


def _beyond(text: str, folder: str) -> frozenset[str]:
    return frozenset(words(text)) - {*words(folder), "".join(words(folder))}


def _named_in(part: _Parts, names: Collection[str]) -> str | None:
    """The one name whose words are all there, in any order, or run together as in "leeann"."""
    there = set(words(" ".join(part)))
    fitting = {
        name: set(own)
        for name in names
        if (own := words(name))
        and (there >= set(own) or there & {"".join(own), "".join(own[-1:] + own[:-1])})
    }
    found = [name for name, own in fitting.items() if not any(own < o for o in fitting.values())]
    return found[0] if len(found) == 1 else None


def _split(file: str, work: str | None, stems: Sequence[str]) -> _Parts:
    folder, _, name = unicodedata.normalize("NFC", file).rpartition("/")
    name = _AUTOMATIC.sub("", name)
    patterns = ["|".join(map(re.escape, sorted([*stems, "project"], key=len, reverse=True)))]
    if numbered := re.fullmatch(r"(\d+)_(.+)", work or ""):
        patterns += [f"(?:lesson|lab)_0*{int(numbered[1])}", *map(re.escape, numbered.groups())]
    for pattern in patterns:
        alone = rf"(?<![^\W_])(?:{pattern.replace('_', f'{_GAP}?')})(?![^\W_])"
        if found := re.fullmatch(f"(.*){alone}(.*)", name, re.IGNORECASE):
            return _Parts(folder, found[1].strip(" _.,-–"), found[2])
    return _Parts(folder, name.strip(), "")
