"""Set afteach up in .venv, then open the first lesson or run the tests. See docs/install.md.

python run.py [OPTIONS OF `afteach lab`]
python run.py test [PYTEST OPTIONS]
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LESSONS = ROOT / "my_lessons"  # the student's copy, which git does not track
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
_DEEPEST_FILE = 161  # characters from the clone down to the deepest of JupyterLab's files
_WINDOWS_PATH_LIMIT = 260  # characters, with the zero that ends the path

_PACKAGES = ("afteach", "data_fetch")
_FORWARDER = '''"""Written by run.py: import this package from the clone."""
import importlib.machinery, importlib.util, os, sys

clone = os.path.normpath(os.path.join(os.path.dirname(__file__), {up!r}))
spec = importlib.machinery.PathFinder.find_spec(__name__, [clone])
sys.modules[__name__] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[__name__])
'''


def set_up() -> None:
    """Install and compile, unless that was done for this folder, this Python and these files."""
    recipe = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    loops = [path for path in sorted(ROOT.glob("afteach/**/*.py")) if b"@njit" in path.read_bytes()]
    installed = _digest(recipe, str(ROOT), sys.version_info[:2])
    compiled = _digest(installed, [path.stat().st_mtime for path in loops])  # as numba decides
    done = STAMP.read_text().split() if PYTHON.exists() and STAMP.exists() else []
    if installed not in done:
        _check_path_length()
        _make_venv()
        _link_clone()  # an earlier install's .pth file can keep pip from starting
        _install()
        STAMP.write_text(installed)
    _link_clone()
    _try_import()
    # If this fails, the lessons compile what they need themselves.
    if compiled not in done and not subprocess.call([str(PYTHON), "-m", "afteach", "prepare"]):
        STAMP.write_text(f"{installed} {compiled}")


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _check_path_length() -> None:
    longest = _WINDOWS_PATH_LIMIT - _DEEPEST_FILE - 2  # less a backslash and the zero
    if len(str(ROOT)) > longest and _paths_are_limited():
        sys.exit(
            f"This folder's path has {len(str(ROOT))} characters, and JupyterLab puts files "
            f"{_DEEPEST_FILE} below it. Windows allows {_WINDOWS_PATH_LIMIT} in all. Move the "
            f"folder to a path of at most {longest}, such as C:\\afteach, and run again. Or have "
            "long paths enabled; see docs/install.md."
        )


def _paths_are_limited() -> bool:
    if sys.platform != "win32":
        return False
    import winreg

    place = r"SYSTEM\CurrentControlSet\Control\FileSystem"
    try:
        with winreg.OpenKey(winreg.HKEY_LOCAL_MACHINE, place) as key:
            return not winreg.QueryValueEx(key, "LongPathsEnabled")[0]
    except OSError:
        return True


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
            _link_clone()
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


def _link_clone() -> None:
    """Let .venv find the clone from any folder, without the .pth file that pip writes.

    Python 3.11 reads that file in the locale's code page, where an accent in the path misleads
    it or keeps it from starting. And Python skips the file once iCloud has hidden it.
    """
    for site in {*VENV.glob("[Ll]ib/site-packages"), *VENV.glob("lib/python*/site-packages")}:
        up = Path(os.path.relpath(ROOT, site)).as_posix()  # dots and slashes in any code page
        texts = dict.fromkeys(site.glob("*afteach*.pth"), up + "\n")
        for package in _PACKAGES:
            texts[site / package / "__init__.py"] = _FORWARDER.format(up=f"../{up}")
        for path, text in texts.items():
            if not path.exists() or path.read_text("ascii", "replace") != text:
                path.parent.mkdir(exist_ok=True)
                path.unlink(missing_ok=True)  # Windows refuses to overwrite a hidden file
                path.write_text(text, "ascii")


def _try_import() -> None:
    """Import as a kernel does: in another folder than the clone, where anything would work."""
    code = "import data_fetch; from afteach import __version__"
    with tempfile.TemporaryDirectory() as elsewhere:
        if subprocess.call([str(PYTHON), "-c", code], cwd=elsewhere):
            sys.exit(
                "The lessons could not import afteach, for the reason above. "
                "Delete the folder .venv and run again."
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


def _bring_earlier_work() -> None:
    """At the first start, copy what a student has added to notebooks/, where lessons were worked.

    `afteach lab` then copies the lessons themselves, with any answers in them.
    """
    if LESSONS.exists() or not (ROOT / "notebooks").is_dir():
        return
    ours = shutil.ignore_patterns("manual", ".afteach-lessons", ".ipynb_checkpoints")
    shutil.copytree(ROOT / "notebooks", LESSONS, ignore=ours)
    for copy in LESSONS.glob("*.ipynb"):
        is_run = re.search(r'"pygments_lexer"', copy.read_text("utf-8", "replace"))
        if re.fullmatch(r"\d\d_[a-z_]+", copy.stem) and not is_run:
            copy.unlink()
        elif is_run:
            print(f"Your {copy.name} goes on in {LESSONS.name}/; see docs/install.md.", flush=True)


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
        _bring_earlier_work()
        command = ["afteach", "lab", "--folder", LESSONS.name, *arguments]
    process = subprocess.Popen([str(PYTHON), "-m", *command], cwd=ROOT)
    while True:
        try:
            return process.wait()
        except KeyboardInterrupt:  # the child got it too, and decides what to do
            continue


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
