"""All that a student wrote is run, and of our own cells all that can bear on it."""

import pytest

from afteach.lecturer.marking.ours import is_ours
from afteach.lecturer.marking.program import Program


def kept(cells, ours):
    program = Program(cells, ours.__contains__)
    assert not program.broken
    return [program.statements[i].source for i in program.needed(["f"], len(program.statements))]


def test_nothing_of_the_students_is_left_out():
    cells = ["spare = values.pop()", "[k.append(i) for i in k]", "print(k.pop())", "1 / 0"]
    assert kept(cells, []) == cells


@pytest.mark.parametrize(
    "ours, answer",
    [
        (["k = 3", "k = 7"], "k"),
        (["def g(): return 7"], "g()"),
        (["k = [0]\nk[0] = 7"], "k[0]"),
        (["k = 3\nk += 4"], "k"),
        (["k = [7, 0]", "spare = k.pop()"], "k[-1]"),
        (["k = []", "[k.append(i) for i in (3, 4)]"], "sum(k)"),
        (["import bisect\nk = []", "bisect.insort(k, 7)"], "k[0]"),
        (["def setup():\n    global k\n    k = 7", "done = setup()"], "k"),
        (["k = {}\ndef put(): k[1] = 7\ndef fill(): put()", "fill()"], "k[1]"),
        (["class K:\n    n = 0", "K.n = 7"], "K.n"),
        (["k = [0]", "box = {1: k}", "alias = box.get(1)", "alias[0] = 7"], "k[0]"),
        (["try:\n    import nothing as k\nexcept ImportError:\n    k = 7"], "k"),
        (["k = 7"], "eval('k')"),
        (["k = 7"], "globals()['k']"),
    ],
)
def test_what_an_answer_takes_from_our_cells_is_as_they_left_it(ours, answer):
    names = {}
    for source in kept([f"def f(): return {answer}", *ours], ours):
        exec(source, names)
    assert names["f"]() == 7


def test_our_figures_and_studies_are_left_out():
    ours = [
        "import numpy as np\nimport afteach as af\nmine = Steps(2)",
        "x = af.simulate(3600)\nfigures.trace(x)\nmine.scoreboard({'a': f})",
        "@widget()\ndef view(ax):\n    ax.plot(mine.g(x))",
        "table = af.compare(['mitdb/203'], [f])",
    ]
    answer = "def f(x): return np.mean(mine.g(x))"
    needed = ["import numpy as np", "mine = Steps(2)", "def f(x):\n    return np.mean(mine.g(x))"]
    assert kept([*ours, answer], ours) == needed
    assert [s for s in kept([*ours, answer, "f(x)"], ours) if s not in needed] == [
        "import afteach as af",
        "x = af.simulate(3600)",
        "f(x)",
    ]


def test_the_cells_of_every_release_are_known_and_a_changed_one_is_not():
    assert is_ours("figures.one_weight()") and not is_ours("figures.one_weight(); k = 1")
