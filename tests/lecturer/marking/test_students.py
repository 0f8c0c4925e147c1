import pytest

from afteach.lecturer.marking.students import owners

ESAF, START = STEMS = "02_esaf", "00_start_here"


@pytest.mark.parametrize(
    "files",
    [
        [("Ann_Lee_02_esaf", ESAF, "Ann_Lee"), ("00 start here - ann lee", START, "Ann_Lee")],
        [("ann_02", ESAF, "ann"), ("ann-lesson0", START, "ann"), ("project_ann", "project", "ann")],
        [("ann_02_esaf", ESAF, "ann"), ("ann_02_esaf-Copy1", ESAF, "ann")],
        [("Copy of ann_02_esaf (2)", ESAF, "ann"), ("ann_00_start_here", None, "ann")],
        [("s02_02_esaf", ESAF, "s02"), ("s_2", ESAF, "s_2"), ("goldie_02", ESAF, "goldie")],
        [("b/02_esaf", ESAF, "b"), ("b/02_esaf-Copy1", ESAF, "b"), ("b/work", START, "b")],
        [("b/02_esaf", ESAF, "b"), ("b/02_esaf.updated-1a2b3c", ESAF, "b")],
        [("02_esaf", ESAF, "02_esaf"), ("02_esaf (1)", ESAF, "02_esaf (1)")],  # two downloads
        [("w/02_esaf", ESAF, "w/02_esaf"), ("w/bo_02_esaf", ESAF, "bo")],
        [(f"w{n}/{who}", work, who) for n, work in enumerate(STEMS) for who in ("al", "bo")],
        [(f"{group}/{who}", ESAF, f"{group}/{who}") for group in "ab" for who in ("al", "bo")],
    ],
)
def test_each_file_goes_to_its_student(files):
    works = {f"{file}.ipynb": work for file, work, _ in files}
    assert [*owners(works, STEMS).values()] == [student for *_, student in files]
