"""Choose and check the versions that afteach is installed with. Needs uv and a network.

python -m tools.versions pin       rewrite constraints.txt, keeping each pin that still fits
python -m tools.versions upgrade   rewrite it with the newest versions
python -m tools.versions check     is every package pinned, with a wheel, on every target?
python -m tools.versions lowest    print a list to install in which each lower bound is exact
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path

from packaging.markers import Marker
from packaging.requirements import Requirement

from run import PLAIN_PYTHON, ROOT, WHEELS_ONLY

CONSTRAINTS = ROOT / "constraints.txt"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
PLATFORMS = {  # uv's name: sys_platform, platform_machine, and the Pythons that numba has there
    "x86_64-manylinux_2_28": ("linux", "x86_64", PYTHONS),
    "aarch64-manylinux_2_28": ("linux", "aarch64", PYTHONS),
    "aarch64-apple-darwin": ("darwin", "arm64", PYTHONS),
    "x86_64-apple-darwin": ("darwin", "x86_64", PYTHONS[:3]),
    "x86_64-pc-windows-msvc": ("win32", "AMD64", PYTHONS),
    "aarch64-pc-windows-msvc": ("win32", "ARM64", PYTHONS[1:]),
}
TARGETS = [(name, python) for name, (*_, pythons) in PLATFORMS.items() for python in pythons]
TESTED = TARGETS[0]  # where CI runs; the others take its versions wherever they can
HEADER = "# The tested versions, which run.py installs. Written by: python -m tools.versions pin\n"

Target = tuple[str, str]
Pins = dict[str, str]


def requirements(*extras: str) -> list[str]:
    """What pyproject.toml asks for."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    optional = project["optional-dependencies"]
    return project["dependencies"] + [line for extra in extras for line in optional[extra]]


def pinned(target: Target) -> Pins:
    """What constraints.txt says for a target."""
    system, machine, _ = PLATFORMS[target[0]]
    there = {"sys_platform": system, "platform_machine": machine, "python_version": target[1]}
    pins = {}
    for line in CONSTRAINTS.read_text("utf-8").splitlines():
        pin, _, marker = line.partition(" ; ")
        if not line.startswith("#") and (not marker or Marker(marker).evaluate(there)):
            name, version = pin.split("==")
            pins[name] = version
    return pins


def resolve(wanted: list[str], target: Target, prefer: Pins, force: Sequence[str] = ()) -> Pins:
    """Versions that fit together and have wheels on the target; those of `prefer` if they do."""
    with tempfile.TemporaryDirectory() as scratch:
        files = {"wanted.in": wanted, "forced.in": force, "pins.txt": _lines(prefer)}
        for name, lines in files.items():
            Path(scratch, name).write_text("\n".join(lines), "utf-8")
        command = [sys.executable, "-m", "uv", "pip", "compile", "wanted.in", "-o", "pins.txt"]
        command += ["--overrides", "forced.in", *WHEELS_ONLY, *PLAIN_PYTHON, "--system-certs"]
        command += ["--python-platform", target[0], "--python-version", target[1]]
        command += ["--python", sys.executable, "--quiet", "--no-header", "--no-annotate"]
        if subprocess.call(command, cwd=scratch):
            sys.exit(f"No set of wheels fits Python {target[1]} on {target[0]}.")
        return dict(line.split("==") for line in Path(scratch, "pins.txt").read_text().split())


def pin(prefer: Pins) -> None:
    """Write the file. A package that has one version everywhere needs no marker."""
    tested = resolve(_wanted(TESTED), TESTED, prefer)
    users: dict[str, dict[str, list[Target]]] = {}
    for target in TARGETS:
        kept = pinned(target) if prefer else {}
        for name, version in resolve(_wanted(target), target, kept | tested).items():
            users.setdefault(name, {}).setdefault(version, []).append(target)
    lines = []
    for name, versions in sorted(users.items()):
        usual, *rare = versions  # the first is the tested one, where that uses the package
        others = [target for version in rare for target in versions[version]]
        lines += [f"{name}=={usual}" + (f" ; {_marker(others, negated=True)}" if rare else "")]
        lines += [f"{name}=={version} ; {_marker(versions[version])}" for version in rare]
    CONSTRAINTS.write_text(HEADER + "\n".join(lines) + "\n", "utf-8")


def check() -> None:
    """Resolve for each target, and fail if the answer is not the file's."""
    for target in TARGETS:
        pins = pinned(target)
        strays = resolve(_wanted(target), target, pins).items() - pins.items()
        if strays:
            needed = ", ".join(_lines(dict(sorted(strays))))
            sys.exit(f"Python {target[1]} on {target[0]} needs {needed}. Run 'pin' again.")
    print(f"constraints.txt has a wheel of every package on all {len(TARGETS)} targets.")


def lowest() -> None:
    """The bounds must fit together. A reader of device files may ask for more, and is overruled."""
    core, prefer = _at_lowest(requirements("test")), pinned(TESTED)
    resolve(core, TESTED, prefer)
    pins = resolve(_at_lowest(requirements("test", "devices")), TESTED, prefer, force=core)
    print("\n".join(_lines(pins)))


def _wanted(target: Target) -> list[str]:
    return requirements("test", "devices", *(("dask", "dev") if target == TESTED else ()))


def _at_lowest(wanted: Iterable[str]) -> list[str]:
    for_here = (r for r in map(Requirement, wanted) if not r.marker or r.marker.evaluate())
    return [f"{r.name}=={s.version}" for r in for_here for s in r.specifier if s.operator == ">="]


def _lines(pins: Pins) -> list[str]:
    return [f"{name}=={version}" for name, version in pins.items()]


def _marker(targets: Sequence[Target], negated: bool = False) -> str:
    """The condition that holds on these targets; negated, on all others."""
    equals, among = ("!=", "not in") if negated else ("==", "in")
    within, between = (" or ", " and ") if negated else (" and ", " or ")
    clauses = []
    for name, (system, machine, pythons) in PLATFORMS.items():
        own = [python for platform, python in targets if platform == name]
        terms = [f'sys_platform {equals} "{system}"', f'platform_machine {equals} "{machine}"']
        if len(own) < len(pythons):
            terms.append(f'python_version {among} "{" ".join(own)}"')
        clauses += [within.join(terms)] if own else []
    return between.join(f"({clause})" for clause in clauses) if clauses[1:] else clauses[0]


if __name__ == "__main__":
    commands = {
        "pin": lambda: pin(pinned(TESTED)),
        "upgrade": lambda: pin({}),
        "check": check,
        "lowest": lowest,
    }
    if len(sys.argv) != 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]]()
