import errno
import os
import signal
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from afteach.io.staging import staged


@pytest.mark.skipif(os.name == "nt", reason="reads POSIX rights")
def test_files_are_staged_with_the_rights_of_any_new_folder(tmp_path):
    (tmp_path / "plain").mkdir()
    ordinary = stat.S_IMODE((tmp_path / "plain").stat().st_mode)
    with staged([tmp_path / "a.csv"], overwrite=False) as scratch:
        assert {stat.S_IMODE(f.stat().st_mode) for f in (scratch, scratch.parent)} == {ordinary}
        (scratch / "a.csv").write_text("1")
    assert sorted(os.listdir(tmp_path)) == ["a.csv", "plain"]


def test_a_full_disk_is_named_with_the_folder(tmp_path):
    with (
        pytest.raises(OSError, match=f"{tmp_path.name}: the disk is full") as caught,
        staged([tmp_path / "a.csv"], overwrite=False) as outer,
        staged([outer / "a.csv"], overwrite=False),
    ):
        raise OSError(errno.ENOSPC, "no room")
    assert (caught.value.errno, os.listdir(tmp_path)) == (errno.ENOSPC, [])


@pytest.mark.skipif(os.name == "nt", reason="SIGTERM cannot be caught")
def test_being_told_to_stop_leaves_nothing_behind(tmp_path):
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    try:
        with pytest.raises(SystemExit, match="143"), staged([tmp_path / "a"], False) as scratch:
            (scratch / "a").write_text("half")
            assert callable(signal.getsignal(signal.SIGTERM))
            signal.raise_signal(signal.SIGTERM)
        assert (os.listdir(tmp_path), signal.getsignal(signal.SIGTERM)) == ([], signal.SIG_DFL)
    finally:
        signal.signal(signal.SIGTERM, before)


def test_what_a_killed_writer_left_is_cleared_by_the_next(tmp_path):
    code = (
        "import os, pathlib, sys; from data_fetch.atomic import whole_or_nothing\n"
        "with whole_or_nothing([pathlib.Path(sys.argv[1], 'a')], False) as scratch:\n"
        "    (scratch / 'a').write_text('a patient'); os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], cwd=Path(__file__).parents[2])
    assert len(list(tmp_path.rglob("a"))) == 1
    with staged([tmp_path / "b"], False) as outer, staged([tmp_path / "c"], False) as inner:
        (outer / "b").touch()  # a writer that is alive keeps its folder
        (inner / "c").touch()
    assert sorted(os.listdir(tmp_path)) == ["b", "c"]
