"""Programs written against a release keep working. tools/pin_release.py records the releases."""

import inspect
import json
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

import data_fetch.__main__
from afteach.cli import main

HERE = Path(__file__).parent
INTERFACES = [json.loads(file.read_text("utf-8")) for file in HERE.glob("*/interface.json")]
MODULES = sorted({entry[:-1] for names in INTERFACES for entry in names if entry.endswith(":")})
COMMANDS = {line for file in HERE.glob("*/commands.txt") for line in file.read_text().splitlines()}
BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(function, released):
    """The ways in which a call that worked would now fail, or mean something else."""
    now = inspect.signature(getattr(function, "py_func", function)).parameters
    for place, (name, kind, default) in enumerate(released):
        if name not in now:
            yield f"{name} is gone"
            continue
        if kind in BY_PLACE and (now[name].kind.name not in BY_PLACE or [*now][place] != name):
            yield f"{name} has moved"
        if default is not None and now[name].default is inspect.Parameter.empty:
            yield f"{name} has lost its default"
        elif default not in (None, "...", repr(now[name].default)):
            yield f"{name} has another default"
    for name in now.keys() - {argument[0] for argument in released}:
        if now[name].default is inspect.Parameter.empty and "VAR" not in now[name].kind.name:
            yield f"{name} is new and required"


@pytest.mark.parametrize(
    "changed, complaint",
    [
        (lambda a: 0, "b is gone"),
        (lambda b=1, a=0: 0, "a has moved"),
        (lambda a, *, b=1: 0, "b has moved"),
        (lambda a, b: 0, "b has lost its default"),
        (lambda a, b=2: 0, "b has another default"),
        (lambda a, b=1, *, c: 0, "c is new and required"),
    ],
)
def test_a_break_is_seen(changed, complaint):
    assert complaint in breaks(changed, [["a", BY_PLACE[1], None], ["b", BY_PLACE[1], "1"]])


@pytest.mark.parametrize("module", MODULES)
def test_every_name_is_there_and_takes_the_same_calls(module):
    imported = import_module(module)
    for entry, released in (item for names in INTERFACES for item in names.items()):
        where, _, name = entry.partition(":")
        if where == module and name:
            thing = reduce(getattr, name.split("."), imported)
            assert released is None or not list(breaks(thing, released)), entry


def test_modules_are_reached_as_attributes_and_names_by_a_star():
    program = """
import afteach as af
af.metrics.rms_error, af.io.available, af.reservoir.FS, af.ectopics.rer, af.registry.method
af.methods()
af.simulation.atria.f_waves, af.extractors.esaf.premature, af.inference.banded, af.pauses.Pause
from afteach import *
extract, load, simulate, Recording, Beats, Range, Estimate, EchoStateNetwork, add_f_waves, metrics
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=HERE.parents[1])


@pytest.mark.parametrize("command", sorted(COMMANDS))
def test_every_command_and_flag_parses(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").touch()
    assert main(command.split()) in (0, 1)  # 1: the file is missing. A wrong option gives 2.
    ends_at_once = command.endswith(("--version", "--help"))
    assert ends_at_once or main([*command.split(), "--never-a-flag"]) == 2


def test_the_flags_of_data_fetch_parse(tmp_path, capsys):
    assert data_fetch.__main__.main([str(tmp_path), "--records", "mitdb/203", "--list"]) == 0
    assert capsys.readouterr().out == "mitdb/203\n"
