"""Leaving statements out must not change what an answer computes."""

import pytest

from afteach.lecturer.marking.program import Program


@pytest.mark.parametrize(
    "cells",
    [
        ["k = 3", "def f(): return k", "k = 7"],
        ["def f(): return g()", "def g(): return 7"],
        ["k = [0]\nk[0] = 7", "def f(): return k[0]"],
        ["k = 3\nk += 4", "f = lambda: k"],
        ["k = []\nfor i in (3, 4):\n    k.append(i)", "def f(): return sum(k)"],
        ["import bisect\nk = []\nbisect.insort(k, 7)", "def f(): return k[0]"],
        ["def setup():\n    global k\n    k = 7", "done = setup()", "def f(): return k"],
        ["k = {}\ndef put(): k[1] = 7\ndef fill(): put()", "fill()", "def f(): return k[1]"],
        ["class K:\n    n = 0\nK.n = 7", "def f(): return K.n"],
        ["def f(): return f.k\nf.k = 7"],
        ["k = [0]\nalias = k\nalias[0] = 7", "def f(): return k[0]"],
        ["from math import *", "def f(): return ceil(6.5)"],
        ["try:\n    import nothing as k\nexcept ImportError:\n    k = 7", "f = lambda: k"],
        ["%matplotlib inline\n!ls\nk = 7", "%%time\ndef f(): return k"],
        ["%time k = 7\nlen?", "def f(n=k): return n"],
        ["%%writefile seven.py\nk = 7", "import sys\nsys.path.insert(0, '')", "from seven import k"]
        + ["f = lambda: k"],
    ],
)
def test_what_an_answer_depends_on_is_kept(cells, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    program, names = Program([*cells, "raise RuntimeError('not needed')"]), {}
    assert not program.broken
    for index in program.needed(["f"], len(program.statements)):
        exec(program.statements[index].source, names)
    assert names["f"]() == 7


def test_figures_and_studies_are_left_out():
    cells = [
        "import numpy as np\nimport afteach as af\nmine = Steps(2)",
        "x = af.simulate(3600)\nax.plot(x)\nnp.save('x', x)\nmine.scoreboard({'a': f})",
        "@widget()\ndef view(ax): ax.plot(mine.g(x))",
        "def f(x): return np.mean(mine.g(x))\nprint(f(x))\naf.explore(x, f)",
    ]
    program = Program(cells)
    kept = [program.statements[i].source for i in program.needed(["f"], len(program.statements))]
    assert [line.split("\n")[0] for line in kept] == [
        "import numpy as np",
        "mine = Steps(2)",
        "def f(x):",
    ]
