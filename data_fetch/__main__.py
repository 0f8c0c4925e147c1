"""`python -m data_fetch [FOLDER]`: fetch what the course needs, for use without a network."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from data_fetch.connection import obstacle
from data_fetch.course import COURSE_RECORDS
from data_fetch.databases import DATABASES, find_record
from data_fetch.download import cache_folder
from data_fetch.store import DataUnavailable, available, fetch_into

_CREDIT = """These recordings come from PhysioNet (Goldberger et al., 2000), which gives them out
under open attribution licences. Whoever uses or passes them on credits PhysioNet and each
database's authors, who also made its labels. The licence and the full citation are at each address.
"""


def main(argv: Sequence[str] | None = None) -> int:
    """Fetch every record that can be had; the exit code is 1 if any could not."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # cp1252, say, lacks the letters of some folders
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(
        prog="python -m data_fetch",
        description="Fetch the PhysioNet recordings that the lessons and studies need. "
        "A second run fetches only what is still missing.",
    )
    add = parser.add_argument
    add("folder", nargs="?", type=Path, help="a folder to hand out; left out, your own cache")
    add("--records", nargs="+", metavar="NAME", help="these instead, such as mitdb/203 or ludb")
    add("--list", action="store_true", help="print the records' names and fetch nothing")
    arguments = parser.parse_args(argv)
    try:
        names = _expand(arguments.records or COURSE_RECORDS)
        if arguments.list:
            print("\n".join(names))
            return 0
        return _fetch_all(names, arguments.folder)
    except (ValueError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("Interrupted. Run it again to go on from here.", file=sys.stderr)
        return 130


def _expand(wanted: Sequence[str]) -> list[str]:
    names = []
    for name in wanted:
        if name in DATABASES and DATABASES[name].pattern:
            if not (listed := available(name)):
                raise DataUnavailable(f"{name} cannot be listed: {obstacle() or 'try again'}.")
            names += listed
        elif name in DATABASES:
            names += [f"{name}/{record}" for record in DATABASES[name].records]
        else:
            database, record = find_record(name)
            names.append(f"{database.name}/{record}")
    return list(dict.fromkeys(names))


def _fetch_all(names: list[str], given: Path | None) -> int:
    folder = (given or cache_folder()).expanduser().absolute()
    failed, explained = [], False
    for number, name in enumerate(names, 1):
        try:
            fetch_into(name, folder)
            print(f"{number}/{len(names)} {name}", flush=True)
        except DataUnavailable as error:
            failed.append(name)
            if not (explained and obstacle()):  # that there is no network is said once
                print(error, file=sys.stderr)
            explained = True
    if len(failed) < len(names):
        sources = (
            f"{d.credit}\n  https://physionet.org/content/{d.folder}/\n" for d in DATABASES.values()
        )
        (folder / "CREDITS.txt").write_text("\n".join([_CREDIT, *sources]), encoding="utf-8")
    print(f"{len(names) - len(failed)} of {len(names)} records are in {folder}.")
    if failed:
        print(f"Missing: {' '.join(failed)}", file=sys.stderr)
    elif given:
        print("To use them, set the environment variable AFTEACH_DATA to that folder.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
