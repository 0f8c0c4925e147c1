import re
import subprocess
import sys
from pathlib import Path

import pytest

from data_fetch import DATABASES, find_record
from data_fetch.course import COURSE_RECORDS

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("database", DATABASES.values(), ids=list(DATABASES))
def test_the_files_are_those_that_physionet_lists(physionet, database):
    folder = Path(physionet, database.folder)
    if not (folder / "SHA256SUMS.txt").exists():
        pytest.skip("the data folder does not have PhysioNet's own lists")
    listed = set((folder / "SHA256SUMS.txt").read_text().split())
    assert {file for record in database.records for file in database.files(record)} <= listed
    records = set((folder / "RECORDS").read_text().split())
    assert records - set(database.records.values()) <= {"00735", "03665"}


def test_names():
    assert find_record("AFTDB/Learning-Set/n01")[1] == "n01"
    with pytest.raises(ValueError, match="Did you mean 'aftdb/n01'"):
        find_record("aftdb/n001")


def test_every_record_that_a_lesson_or_study_names_is_fetched_for_the_course():
    import afteach.studies
    from afteach.evaluation import contest

    texts = [path.read_text(encoding="utf-8") for path in (ROOT / "notebooks").glob("*.ipynb")]
    for path in Path(afteach.studies.__file__).parent.glob("[a-z]*.py"):
        module = __import__(f"afteach.studies.{path.stem}", fromlist=["_"])
        texts += [repr(value) for name, value in vars(module).items() if name.isupper()]
        texts.append(path.read_text(encoding="utf-8"))
    named = set(re.findall(r"\b(?:mitdb|ludb|aftdb)/[a-z]?\d+\b", " ".join(texts)))
    assert named and (named | set(contest.RECORDS)) - set(COURSE_RECORDS) == set()


def test_it_does_not_import_afteach():
    code = "import sys, data_fetch.__main__; sys.exit('afteach' in sys.modules)"
    assert subprocess.call([sys.executable, "-c", code], cwd=ROOT) == 0
