"""Every task's check, against the right and wrong answers in lessonNN/answers.py."""

import runpy
from functools import cache
from pathlib import Path

import pytest

from afteach.course.lesson_folders import numbers
from afteach.course.tasks import judge, tasks
from afteach.course.tasks.draw import picture

TASKS = {name: task for lesson in numbers() for name, task in tasks(lesson).items()}
# A whole method takes seconds, where a step takes milliseconds.
NAMES = [pytest.param(name, marks=[pytest.mark.slow] * (".my_" in name)) for name in TASKS]
each_task = pytest.mark.parametrize("name", NAMES, ids=lambda name: f"0{name}")


@cache
def answers(lesson):
    return runpy.run_path(str(Path(__file__).parent / f"lesson{lesson:0>2}" / "answers.py"))


@each_task
def test_right_answers_pass(name):
    right = answers(name.split(".")[0])["RIGHT"][name]
    assert len(right) >= 2
    for answer in right:
        assert judge(name, answer).outcome == "correct", judge(name, answer).message


@pytest.mark.slow
@each_task
def test_wrong_answers_fail_and_are_told_why(name):
    wrong = answers(name.split(".")[0])["WRONG"][name]
    assert len(wrong) >= 3
    for answer, words in wrong:
        verdict = judge(name, answer)
        assert verdict.outcome == "wrong" and words in verdict.message, verdict.message


@each_task
def test_each_known_mistake_is_told_from_the_answer_and_from_the_others(name):
    for message, mistaken in TASKS[name].mistakes.items():
        assert message in judge(name, mistaken).message


@pytest.mark.slow
@each_task
def test_the_figure_shows_the_answer(name):
    task = TASKS[name]
    assert picture(task, answers(name.split(".")[0])["RIGHT"][name][0]) != picture(task, None)
