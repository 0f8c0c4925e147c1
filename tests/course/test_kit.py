"""The kit on a made-up lesson: checks, stand-ins, predictions, scoreboard, stored results."""

import json
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import afteach as af
from afteach.course import progress, real_data, scoreboard
from afteach.course.lesson import Steps, check, needs_data, patient, predict
from afteach.course.predictions import Buttons, Prediction
from afteach.course.tasks import checking, declaration, judge, task
from afteach.course.tasks.compare import difference
from afteach.course.tasks.draw import picture
from afteach.evaluation.records import MissingRecords


def scale(x, gain):
    return gain * x


@pytest.fixture(autouse=True)
def lesson(tmp_path, monkeypatch):
    monkeypatch.setenv("AFTEACH_SCOREBOARD", str(tmp_path / "board.json"))
    monkeypatch.setattr(plt, "show", lambda: None)
    x = np.array([1.0, 4, 2, 8, 5, 7, 3])
    mistakes = {"Multiply, do not add.": lambda x, gain: x + gain}
    task("demo.scale", cases=lambda: [(x, 2.0), (x, 0.5)], mistakes=mistakes)(scale)
    yield
    del declaration._DECLARED["demo.scale"]
    checking.passed.pop("demo.scale", None)
    plt.close("all")


def stub(x, gain):
    raise NotImplementedError


def in_place(x, gain):
    x *= gain
    return x


def broken(x, gain):
    return x[99]


@pytest.mark.parametrize(
    ("answer", "outcome", "words"),
    [
        (lambda x, gain: [gain * value for value in x], "correct", "✓"),
        (stub, "unanswered", "not answered"),
        (lambda x, gain: ..., "unanswered", "not answered"),
        (lambda x, gain: None, "wrong", "`return`"),
        (lambda x, gain: gain + x, "wrong", "Multiply, do not add"),
        (lambda x, gain: 2 * x, "wrong", "gain=0.5, the shape is right, but every value is 4"),
        (lambda x, gain: -gain * x, "wrong", "sign"),
        (lambda x, gain: gain * x + 1, "wrong", "off by +1"),
        (lambda x, gain: gain * np.roll(x, 1), "wrong", "one place late"),
        (lambda x, gain: gain * np.minimum(x, 7), "wrong", "at [3] it gives 14 where 16"),
        (lambda x, gain: gain * x[1:], "wrong", "shape (6,)"),
        (lambda x, gain: x / 0, "wrong", "NaN or infinity"),
        (lambda x, gain: "two", "wrong", "the string 'two'"),
        (in_place, "wrong", "alters the `x`"),
        (broken, "wrong", "IndexError in the line `return x[99]`"),
        (scale, "wrong", "package's own"),
        (lambda x, gain: Steps("demo").scale(x, gain), "wrong", "very step to be built"),
        (np.ones(7), "wrong", "without calling it"),
    ],
)
def test_verdicts(answer, outcome, words):
    verdict = judge("demo.scale", answer)
    assert verdict.outcome == outcome and words in verdict.message, verdict


@pytest.mark.parametrize(
    ("right", "wrong", "wanted"),
    [
        ([2.0, [1, 2]], (2, [1, 3]), (2, np.array([1, 2]))),
        ([1, 0], [True, True], np.array([True, False])),
        (["N", "V"], ["N", "N"], np.array(["N", "V"])),
        ([[1], [2, 3]], [[1], [2]], [np.array([1]), np.array([2, 3])]),
        ({"a": 1 + 1e-9}, {"b": 1}, {"a": 1}),
        ([np.nan, 1], [0, 1], np.array([np.nan, 1])),
        ([], [0], np.zeros(0, int)),
        (1e-9, 1.1e-9, 1e-9),
    ],
)
def test_results_of_every_kind_are_compared(right, wrong, wanted):
    assert difference(right, wanted, 1e-6) is None
    assert difference(wrong, wanted, 1e-6)


def test_names_and_empty_tasks_are_refused():
    with pytest.raises(ValueError, match="Did you mean 'demo.scale'"):
        judge("demo.scael", stub)
    with pytest.raises(ValueError, match="would accept anything"):
        task("demo.stub")(stub)


def test_an_answer_that_cannot_be_drawn_leaves_the_target():
    demo = declaration.tasks("demo")["demo.scale"]
    assert picture(demo, broken) == picture(demo, None) != picture(demo, in_place)


def test_a_step_is_the_students_only_while_its_last_check_passed(capsys):
    mine, answer = Steps("demo"), lambda x, gain: x * gain
    assert mine.scale is scale and mine.scale is scale
    assert capsys.readouterr().out.count("Using the package's `scale`") == 1
    check("demo.scale", answer)
    assert mine.scale.__wrapped__ is answer
    check("demo.scale", broken)
    assert mine.scale is scale


def test_a_passed_answer_gives_what_later_cells_can_index_with(monkeypatch):
    def split(x):
        return x > 3, np.flatnonzero(x > 3), x / 2

    def with_lists(x):
        return [[int(v > 3) for v in x], [float(i) for i, v in enumerate(x) if v > 3], list(x / 2)]

    monkeypatch.setattr(declaration, "_DECLARED", dict(declaration._DECLARED))
    monkeypatch.setitem(checking.passed, "demo.split", None)
    task("demo.split", cases=lambda: [(np.array([1.0, 4, 2, 8]),)])(split)
    check("demo.split", with_lists)
    x = np.array([5.0, 1, 7])
    mask, places, halves = Steps("demo").split(x)
    assert checking.passed["demo.split"] is with_lists
    assert x[~mask].tolist() == [1] and x[places].tolist() == [5, 7]
    assert (2 * halves).tolist() == [5, 1, 7]


def test_the_patient_is_the_same_each_time_and_obeys_einthoven():
    patient().signals[:] = 0
    ecg = patient(12)
    np.testing.assert_array_equal(ecg.lead("II"), patient(1).signals[:, 0])
    np.testing.assert_allclose(ecg.lead("I") + ecg.lead("III"), ecg.lead("II"), atol=1e-9)
    assert (ecg.annotations.labels == "V").sum() > 20
    assert len(af.detect_beats(ecg)) == pytest.approx(len(ecg.annotations), abs=2)


@pytest.mark.parametrize("content", [b"", b"[1]", b"\xff\xfe", b'{"format": 1, "picks": 3}'])
def test_a_damaged_file_is_set_aside_whole(content, tmp_path):
    progress.location().write_bytes(content)
    assert progress.recall("picks") == {}
    progress.remember("picks", "a", "b")
    assert progress.recall("picks") == {"a": "b"}
    assert [file.read_bytes() for file in tmp_path.glob("*.damaged-*")] == [content]


def test_senseless_entries_are_passed_over():
    good = {"label": "a", "lesson": 1, "whose": "yours", "errors": {"steady": 3}}
    rows = {"a": good, "b": 1, "c": good | {"errors": "x"}, "d": good | {"whose": []}}
    progress.location().write_text(json.dumps({"format": 1, "ward": rows, "scores": rows}))
    scoreboard.show()
    assert list(scoreboard.entries()) == ["a"]


def test_a_later_format_and_an_unwritable_place_cost_nothing(tmp_path, monkeypatch):
    progress.location().write_text('{"format": 2}')
    progress.remember("picks", "a", "b")
    assert progress.location().read_text() == '{"format": 2}'
    monkeypatch.setenv("AFTEACH_SCOREBOARD", str(tmp_path / "board.json" / "board.json"))
    progress.remember("picks", "c", "d")
    assert progress.recall("picks") == {"c": "d"}


def test_a_prediction_shows_nothing_until_a_pick_and_keeps_the_first():
    question = Prediction("q", "Which?", {"<i>a": "not a", "b": "<b>so"}, "b", "the point")
    buttons = Buttons(question)
    assert buttons.response.value.startswith("<small>Only your first pick counts.")
    buttons.buttons["<i>a"].click()
    assert all(words in buttons.response.value for words in ["✗", "not a", "the point"])
    buttons.buttons["b"].click()
    assert "✓" in buttons.response.value and progress.recall("picks") == {"q": "<i>a"}
    assert "<i>" not in question.without_python() and "<b>" not in question.without_python()
    with pytest.raises(ValueError, match="Unknown choice"):
        predict("q", "Which?", question.choices, right="c")


def test_without_data_the_stored_result_is_shown_as_such(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(real_data, "STORED", tmp_path)
    (tmp_path / "lesson01/stored").mkdir(parents=True)
    (tmp_path / "lesson01/stored/1.kept.json").write_text('[{"text": "42 beats\\n"}]')
    for name in ["1.kept", "never_stored", None]:
        with needs_data(name):
            plt.figure()
            raise OSError("No network.")
    lines = capsys.readouterr().out.splitlines()
    assert lines[0].startswith("STORED RESULT") and lines[0].endswith("No network.")
    assert lines[1:] == ["42 beats", "Skipped: No network.", "Skipped: No network."]
    assert not plt.get_fignums()


def test_a_stored_result_says_nothing_of_the_students_checks(capsys):
    for file in real_data.STORED.glob("*/stored/*.json"):
        with needs_data(file.stem):
            raise OSError("No network.")
    said = capsys.readouterr().out
    assert "the package's steps" in said and "passed its check" not in said


def test_missing_records_are_named_once_in_the_cell(capsys):
    with needs_data("any"):
        for _ in range(2):
            warnings.warn("mitdb/1 is left out.", MissingRecords, stacklevel=1)
    assert capsys.readouterr() == ("mitdb/1 is left out.\n", "")


def test_the_manuals_own_task_tells_the_median_from_the_mean(monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "own-lessons.md").read_text("utf-8")
    monkeypatch.setattr(declaration, "_DECLARED", dict(declaration._DECLARED))
    exec(page.split("```python")[1].partition("```")[0], {"__name__": "lab1_tasks"})
    for average, outcome in ((np.mean, "correct"), (np.median, "wrong")):
        verdict = judge("lab1.heart_rate", lambda at, fs, f=average: 60 * fs / f(np.diff(at)))
        assert verdict.outcome == outcome
