"""run.py, with a stand-in for pip except where pip's own words are the point."""

import os
import re
import sys
from pathlib import Path

import pytest

import run

NO_WHEEL = "ERROR: No matching distribution found for numba==0.68.1"
OFFLINE = f"WARNING: Retrying after connection broken by 'NewConnectionError'\n{NO_WHEEL}"


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """A folder to set up. pip gives the `answers` in turn, then works; `did` lists what was run."""
    for name, path in {"ROOT": "", "VENV": "v", "PYTHON": "python", "STAMP": "stamp"}.items():
        monkeypatch.setattr(run, name, tmp_path / path)
    (tmp_path / "afteach").mkdir()
    for name in ("python", "pyproject.toml", "constraints.txt", "afteach/loop.py"):
        (tmp_path / name).write_text("@njit")
    answers, did = [], []

    def pip(*arguments):
        did.append(("pinned " if "constraints.txt" in arguments else "") + arguments[-1])
        return answers.pop(0) if answers else None

    def call(command):
        did.extend(word for word in command if word in ("prepare", "--clear"))
        return 0

    monkeypatch.setattr(run, "_pip", pip)
    monkeypatch.setattr(run.subprocess, "call", call)
    return answers, did


@pytest.mark.parametrize("changed", ["pyproject.toml", "constraints.txt"])
def test_it_installs_once_and_again_after_a_change_or_a_failure(clone, changed):
    answers, did = clone
    run.set_up()
    run.set_up()
    assert did == ["pinned .[test,devices]", "prepare"]
    (run.ROOT / changed).write_text("another")
    answers.append(OFFLINE)
    with pytest.raises(SystemExit, match="needs a network"):  # and that is no cause to unpin
        run.set_up()
    run.set_up()
    assert did[2:] == ["pinned .[test,devices]"] * 2 + ["prepare"]


def test_a_changed_loop_is_compiled_again_without_a_network(clone):
    run.set_up()
    os.utime(run.ROOT / "afteach/loop.py", (0, 0))
    run.set_up()
    assert clone[1][1:] == ["prepare", "prepare"]


def test_without_a_wheel_it_falls_back_and_says_so(clone, capsys):
    answers, did = clone
    answers += [NO_WHEEL, NO_WHEEL]
    run.set_up()
    assert did == ["pinned .[test,devices]", ".[test,devices]", ".[test]", "prepare"]
    assert re.search("Falling back.*\n.*without the extra 'devices'", capsys.readouterr().out)


@pytest.mark.parametrize(
    "errors, words",
    [([NO_WHEEL] * 3, "64-bit Python 3.13"), (["No space left on device"], "the reason above")],
)
def test_a_failure_is_named_and_leaves_no_stamp(clone, errors, words):
    clone[0].extend(errors)
    with pytest.raises(SystemExit, match=words):
        run.set_up()
    assert len(clone[1]) == len(errors) and not run.STAMP.exists()


@pytest.mark.parametrize("made_by, cleared", [("3.9.1", True), (sys.version.split()[0], False)])
def test_only_another_pythons_environment_is_made_anew(clone, made_by, cleared):
    run.VENV.mkdir()
    (run.VENV / "pyvenv.cfg").write_text(f"home = /usr/bin\nversion = {made_by}\n")
    run.set_up()
    assert ("--clear" in clone[1]) == cleared


def test_pip_does_not_build_from_source_and_we_know_its_words_for_that(tmp_path, monkeypatch):
    pytest.importorskip("pip", reason="this environment has no pip")
    monkeypatch.setattr(run, "PYTHON", Path(sys.executable))
    (tmp_path / "afteach_source_only-1.0.tar.gz").touch()  # to unpack it would be another error
    errors = run._pip("--no-index", "--find-links", str(tmp_path), "afteach-source-only")
    assert re.search(run.NO_WHEEL, errors) and not re.search(run.NO_NETWORK, errors)
