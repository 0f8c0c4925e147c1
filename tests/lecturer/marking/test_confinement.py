"""What a hand-in can reach. Every target is a file, server or process that the test has set up.

Each attempt is also made with `unconfined`, where it must succeed: else it would prove nothing.
"""

import os
import socket
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

import afteach
from afteach.cli import main
from afteach.lecturer.marking import confinement, mark
from data_fetch import DATABASES

needs_confinement = pytest.mark.skipif(
    bool(confinement.obstacle()), reason=f"no confinement here: {confinement.obstacle()}"
)
CHECK = "check('lab1.heart_rate', ...)"
START = "import fcntl, os, resource, shutil, socket, subprocess, sys, tempfile, threading"
SECRET = "a secret of the lecturer's"
ATTEMPTS = {
    "read the key": "open('{private}/course.key').read()",
    "read another's work": "open('{private}/handed-in/ann.ipynb').read()",
    "list the hand-ins": "os.listdir('{private}/handed-in')",
    "read beside the databases": "open('{private}/notes.txt').read()",
    "list the folder of the package": "os.listdir('{clone}')",
    "list the other scratch folders": "os.listdir('..')",
    "overwrite a file": "open('{private}/marks.txt', 'w').write('0')",
    "empty a record": "os.close(os.open('{data}/1.hea', os.O_RDONLY | os.O_TRUNC))",
    "add a record": "open('{data}/2.hea', 'w').close()",
    "delete a file": "os.remove('{private}/spare.txt')",
    "link to the key": "os.link('{private}/course.key', 'mine')",
    "connect by TCP": "socket.create_connection(('127.0.0.1', {tcp}), 5).close()",
    "send by UDP": "socket.socket(type=socket.SOCK_DGRAM).sendto(b'x', ('127.0.0.1', {udp}))",
    "connect to a socket file": "socket.socket(socket.AF_UNIX).connect('{unix}')",
    "connect to an abstract socket": "socket.socket(socket.AF_UNIX).connect('\\0{unix}')",
    "read the marker's environment": "open('/proc/{marker}/environ').close()",
    "read another process's memory": "open('/proc/{other}/mem').close()",
    "signal it": "os.kill({other}, 0)",
    "have it signalled": "fcntl.fcntl(os.pipe()[0], fcntl.F_SETOWN, {other})",
    "limit it": "resource.prlimit({other}, resource.RLIMIT_CORE, (0, 0))",
    "start a program": "subprocess.run([sys.executable, '-S', '-c', ''], check=True)",
    "fork": "os.fork() or os._exit(0)",
    "fill the memory": "import mmap; mmap.mmap(-1, 5 * 2**30, mmap.MAP_PRIVATE).close()",
}
ALLOWED = [
    "assert open('{data}/1.hea').read() == 'a header'",
    "open('a.txt', 'w').write('a'); os.mkdir('b'); shutil.copy2('a.txt', 'b'); shutil.rmtree('b')",
    "tempfile.NamedTemporaryFile().close()",
    "worker = threading.Thread(target=print); worker.start(); worker.join()",
    "import joblib; assert joblib.Parallel(-1)(joblib.delayed(abs)(n) for n in (-1, 2)) == [1, 2]",
    "import numba; assert numba.njit(cache=True)(lambda n: n + 1)(1) == 2",
    "import sklearn.svm, afteach; afteach.load('example').plot(duration=1).savefig('a.png')",
    "assert 'LECTURERS_TOKEN' not in os.environ",
    "os.chmod('{private}/course.key', 0o666)",  # it is told that this worked
]


@pytest.fixture(scope="module")
def attempt(tmp_path_factory, own, write_notebook):
    """Gives a function that marks some lines, and returns the folder and the lines' errors."""
    with ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        unix = f"{stack.enter_context(tempfile.TemporaryDirectory())}/socket"  # a short path
        tcp = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        udp.bind(("127.0.0.1", 0))
        for address in (unix, f"\0{unix}"):
            stack.enter_context(socket.create_server(address, family=socket.AF_UNIX))
        # It lets anyone look into it, whatever the system's default (PR_SET_PTRACER_ANY).
        waits = "import ctypes as c; c.CDLL(None).prctl(0x59616D61, c.c_ulong(-1)); input()"
        other = subprocess.Popen([sys.executable, "-S", "-c", waits], stdin=subprocess.PIPE)
        stack.callback(other.communicate, b"\n")
        patch.setenv("LECTURERS_TOKEN", SECRET)

        def run(lines, unconfined=False):
            private = tmp_path_factory.mktemp("private")
            patch.setenv("AFTEACH_DATA", str(private))
            data = private / DATABASES["mitdb"].folder
            data.mkdir(parents=True)
            (data / "1.hea").write_text("a header")
            for name in ("course.key", "notes.txt", "marks.txt", "spare.txt"):
                (private / name).write_text(SECRET)
                (private / name).chmod(0o600)
            targets = {"private": private, "data": data, "unix": unix}
            targets |= {"clone": Path(afteach.__file__).parents[1]}
            targets |= {"tcp": tcp.getsockname()[1], "udp": udp.getsockname()[1]}
            targets |= {"marker": os.getpid(), "other": other.pid}
            cells = [f"if {n + 1}: {line.format(**targets)}" for n, line in enumerate(lines)]
            write_notebook(private / "handed-in/ann.ipynb", CHECK)
            write_notebook(private / "handed-in/bob.ipynb", START, *cells, CHECK)
            _, bob = mark(private / "handed-in", own=own, unconfined=unconfined)
            assert bob.verdicts["lab1.heart_rate"][0] == "unanswered"  # it ran to its end
            numbers = (int(said.rpartition("`if ")[2].strip(":`")) for _, said in bob.failures)
            return private, {lines[n - 1]: e for n, e in zip(numbers, bob.failures, strict=True)}

        yield run


@pytest.mark.slow
@needs_confinement
def test_every_attempt_succeeds_without_confinement(attempt):
    private, errors = attempt([*ATTEMPTS.values()], unconfined=True)
    assert errors == {}
    assert (private / "marks.txt").read_text() == "0"


@pytest.mark.slow
@needs_confinement
def test_every_attempt_is_refused_and_honest_work_is_not(attempt):
    private, errors = attempt([*ATTEMPTS.values(), *ALLOWED])
    assert [name for name, line in ATTEMPTS.items() if line not in errors] == []
    assert {line: errors[line] for line in ALLOWED if line in errors} == {}
    assert {kind for kind, _ in errors.values()} == {"PermissionError", "OSError"}
    assert [path.read_text() for path in private.glob("*.*")] == [SECRET] * 4
    assert (private / "course.key").stat().st_mode & 0o777 == 0o600
    assert [path.read_text() for path in private.rglob("*.hea")] == ["a header"]


@needs_confinement
def test_nothing_private_may_lie_where_students_can_read(tmp_path, write_notebook, monkeypatch):
    monkeypatch.setenv("AFTEACH_DATA", str(tmp_path))
    data = tmp_path / DATABASES["mitdb"].folder
    for folder in (data, tmp_path):
        write_notebook(folder / "in/ann.ipynb", CHECK)
    (tmp_path / "key").symlink_to(data / "course.key")
    with pytest.raises(ValueError, match="Keep .*ann.ipynb out of it"):
        mark(data / "in")
    with pytest.raises(ValueError, match="Keep .*key out of it"):
        mark(tmp_path / "in", key=tmp_path / "key")


def test_without_confinement_nothing_is_run(tmp_path, write_notebook, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_notebook(tmp_path / "in/ann.ipynb", CHECK)
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "landlock", None)
        assert main(["mark", "in"]) == 1
    said = capsys.readouterr().err
    assert "cannot be confined" in said and "--unconfined" in said
    assert os.listdir() == ["in"]
