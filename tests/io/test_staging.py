import os
import stat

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
