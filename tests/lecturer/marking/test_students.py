import pytest

from afteach.lecturer.marking.students import owners

ESAF, START = STEMS = "02_esaf", "00_start_here"


def found(files, listed=()):
    works = {f"{file}.ipynb": work for file, work, _ in files}
    return [*owners(works, STEMS, listed).values()]


@pytest.mark.parametrize(
    "files",
    [
        [("Ann_Lee_02_esaf", ESAF, "Ann_Lee"), ("00 start here - ann lee", START, "Ann_Lee")],
        [("ann_02", ESAF, "ann"), ("ann-lesson0", START, "ann"), ("project_ann", "project", "ann")],
        [("Ann Lee - lesson 2", ESAF, "Ann Lee"), ("ann_00_start_here", START, "ann")],
        [("ann_02_esaf", ESAF, "ann"), ("ann_02_esaf-Copy1", ESAF, "ann")],
        [("Copy of ann_02_esaf (2)", ESAF, "ann"), ("ann_00_start_here", None, "ann")],
        [("s02_02_esaf", ESAF, "s02"), ("s_3", ESAF, "s_3"), ("goldie_02", ESAF, "goldie")],
        [("b/02_esaf", ESAF, "b"), ("b/02_esaf-Copy1", ESAF, "b"), ("b/Untitled1", START, "b")],
        [("b/02_esaf", ESAF, "b"), ("b/02_esaf.updated-1a2b3c", ESAF, "b"), ("c/work", ESAF, "c")],
        [(f"dan/02_esaf{end}", ESAF, "dan") for end in ("", "_dan", "_solved", " final")],
        [("dan/02_esaf_solved", ESAF, "dan"), ("eve/02_esaf_solved", ESAF, "eve")],
        [("late/cat_00_start_here", START, "cat"), ("late/dan_02_esaf", ESAF, "dan")],
        [("dan/project", "project", "dan"), ("dan/project (1)", "project", "dan")],
        [("Ann Lee_17/annlee_02", ESAF, "Ann Lee_17"), ("s12/bo_02_esaf", ESAF, "s12")],
        [(f"w{n}/{who}", work, who) for n, work in enumerate(STEMS) for who in ("al", "bo")],
        [(f"{who}/week1/02_esaf", ESAF, f"{who}/week1") for who in ("al", "bo")],
        [("राम_02_esaf", ESAF, "राम"), ("रीमा_02_esaf", ESAF, "रीमा")],
        # What is unclear is never merged.
        [("02_esaf", ESAF, None), ("02_esaf (1)", ESAF, None)],
        [("02_esaf_solved", ESAF, None), ("00_start_here_solved", START, None)],
        [("late/00_start_here_cat", START, None), ("late/02_esaf_dan", ESAF, None)],
        [("w/02_esaf", ESAF, "w"), ("w/bo_00_start_here", START, None)],
        [("dan/02_esaf", ESAF, "dan"), ("dan/00_cat", START, None), ("cat_02", ESAF, "cat")],
        [(f"{group}/{who}", ESAF, None) for group in "ab" for who in ("al", "bo")],
    ],
)
def test_without_a_list_the_name_stands_before_the_lesson(files):
    assert found(files) == [student for *_, student in files]


def test_the_list_settles_it():
    files = [
        ("late/02_esaf_dan", ESAF, "Dan"),
        ("dan/final_02_esaf", ESAF, "Dan"),
        ("week1/DAN/old/00", START, "Dan"),
        ("Lee, Ann/02_esaf", ESAF, "Ann Lee"),
        ("leeann_4711_02_esaf", ESAF, "Ann Lee"),
        ("ann_02", ESAF, "Ann"),
        ("Zoe\u0308/02_esaf", ESAF, "Zoë"),  # as macOS writes it
        ("daniel_02_esaf", ESAF, None),
        ("dan/ann_02_esaf", ESAF, None),
        ("02_esaf_solved", ESAF, None),
    ]
    listed = ["Ann", "Ann Lee", "Dan", "Zoë", "Esaf"]
    assert found(files, listed) == [student for *_, student in files]
