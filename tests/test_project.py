"""The files that set the project up."""

import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

from tools import versions

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


def test_conda_and_pip_ask_for_the_same():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    wanted = PROJECT["dependencies"] + PROJECT["optional-dependencies"]["test"]
    wanted = [line.partition(";")[0] for line in wanted if ">=" in line]  # conda has its own builds
    wanted += ["python" + PROJECT["requires-python"], "pip", "."]
    assert sorted(conda + pip["pip"]) == sorted(wanted)


def test_the_citation_has_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == PROJECT["version"]


def test_links_in_the_manual_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]:
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"


@pytest.mark.parametrize("target", versions.TARGETS, ids=" ".join)
def test_each_requirement_is_pinned_within_its_bounds(target):
    system, machine, _ = versions.PLATFORMS[target[0]]
    there, pins = {"sys_platform": system, "platform_machine": machine}, versions.pinned(target)
    for wanted in map(Requirement, versions.requirements("test", "devices")):
        if not wanted.marker or wanted.marker.evaluate(there):
            assert pins[wanted.name] in wanted.specifier, wanted


def test_the_pins_are_names_and_versions_and_no_addresses():
    for line in versions.CONSTRAINTS.read_text("utf-8").splitlines()[1:]:
        assert re.fullmatch(r'[a-z0-9-]+==[\w.]+( ; [\w ."=!()]+)?', line)
