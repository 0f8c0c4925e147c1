"""Set afteach up in .venv, then open the first lesson or run the tests. See docs/install.md.

python run.py [JUPYTERLAB OPTIONS]
python run.py test [PYTEST OPTIONS]
"""

import hashlib
import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = VENV / "afteach-installed"

# Ready-made packages only, so that nobody meets a compiler. docopt has none, but is plain Python.
WHEELS_ONLY = ["--only-binary", ":all:"]
PLAIN_PYTHON = ["--no-binary", "docopt"]
PINNED = ["--constraint", "constraints.txt"]
ATTEMPTS = [  # what to ask pip for, and what to say when it comes to that
    (
        [*PINNED, "-e", ".[test,devices]"],
        "Setting up afteach in .venv. This takes a few minutes, once.",
    ),
    (
        ["-e", ".[test,devices]"],
        "A tested version has no wheel for this computer and this Python. Falling back to the "
        "newest versions that pyproject.toml allows, which may differ from your class's.",
    ),
    (
        ["-e", ".[test]"],
        "Trying without the extra 'devices'. The lessons do not need it; workbooks, DICOM and "
        "some other files do.",
    ),
]
NO_WHEEL = "No matching distribution|ResolutionImpossible|Could not find a version"
NO_NETWORK = "connection broken by|Could not fetch URL"
MOST_TEST_PROCESSES = 8  # each may start a kernel and a browser


def set_up() -> None:
    """Install and compile, unless that was done for this folder, this Python and these files."""
    recipe = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    loops = [path for path in sorted(ROOT.glob("afteach/**/*.py")) if b"@njit" in path.read_bytes()]
    installed = _digest(recipe, str(ROOT), sys.version_info[:2])
    compiled = _digest(installed, [path.stat().st_mtime for path in loops])  # as numba decides
    done = STAMP.read_text().split() if PYTHON.exists() and STAMP.exists() else []
    if installed not in done:
        _make_venv()
        _install()
        STAMP.write_text(installed)
    # If this fails, the lessons compile what they need themselves.
    if compiled not in done and not subprocess.call([str(PYTHON), "-m", "afteach", "prepare"]):
        STAMP.write_text(f"{installed} {compiled}")


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _make_venv() -> None:
    if Path(sys.prefix) == VENV:
        return
    settings, ours = VENV / "pyvenv.cfg", "{}.{}".format(*sys.version_info)
    text = settings.read_text("utf-8", "replace") if settings.exists() else ""
    theirs = re.findall(r"^version\w* = (\d+\.\d+)", text, re.M)
    # Made by another Python, or by one that is gone: without --clear it would keep that one.
    clear = ["--clear"] if theirs and (theirs[0] != ours or not PYTHON.exists()) else []
    if clear:
        print(f"Making .venv anew for Python {ours}; it was made with {theirs[0]}.", flush=True)
    if subprocess.call([sys.executable, "-m", "venv", *clear, str(VENV)]):
        sys.exit("Could not make .venv. On Debian and Ubuntu, install python3-venv first.")


def _install() -> None:
    for wanted, notice in ATTEMPTS:
        print(notice, flush=True)
        errors = _pip(*PLAIN_PYTHON, *wanted)
        if errors is None:
            _add_example()
            return
        if re.search(NO_NETWORK, errors):
            sys.exit("The installation failed; the first run needs a network. Then run again.")
        if not re.search(NO_WHEEL, errors):
            sys.exit("The installation failed, for the reason above. Fix that and run again.")
    sys.exit(
        f"A package has no wheel for Python {sys.version.split()[0]} on {sysconfig.get_platform()}."
        " Run this with a 64-bit Python 3.13, which has them all; see docs/install.md."
    )


def _add_example() -> None:
    """sleepecg has no wheel for Windows on ARM. We need only its data, which any wheel holds."""
    site = VENV / "Lib" / "site-packages"
    if site.is_dir() and not (site / "sleepecg").exists():
        _pip(*PINNED, "--no-deps", "--platform", "win_amd64", "--target", str(site), "sleepecg")


def _pip(*arguments: str) -> "str | None":
    """Install, and return pip's complaints if it failed."""
    command = [str(PYTHON), "-m", "pip", "install", *WHEELS_ONLY, *arguments]
    errors = ""
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, errors="replace") as pip:
        for line in pip.stderr or ():
            print(line, end="", file=sys.stderr, flush=True)
            errors += line
    return errors if pip.returncode else None


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"afteach needs Python 3.11 or later; this is {sys.version.split()[0]}.")
    set_up()
    os.environ["PATH"] = str(PYTHON.parent) + os.pathsep + os.environ.get("PATH", "")
    if os.environ.get("AFTEACH_DATA"):  # the kernels run in another folder
        os.environ["AFTEACH_DATA"] = str(Path(os.environ["AFTEACH_DATA"]).expanduser().resolve())
    if arguments[:1] == ["test"]:
        cores = ["-n", "logical", f"--maxprocesses={MOST_TEST_PROCESSES}"]
        command = ["pytest", *cores, *arguments[1:]]
    else:
        command = ["afteach", "lab", "--folder", "notebooks", *arguments]
    process = subprocess.Popen([str(PYTHON), "-m", *command], cwd=ROOT)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the child got it too, and decides what to do
            continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
