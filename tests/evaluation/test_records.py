import pytest

from afteach.evaluation.records import MissingRecords, load_each


@pytest.fixture(autouse=True)
def empty_data_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("AFTEACH_DATA", str(tmp_path))


def test_a_lacking_record_costs_only_itself_and_is_named():
    with pytest.warns(MissingRecords) as caught:
        loaded = dict(load_each(["mitdb/100", "example", "mitdb/101"], duration=5))
    assert [(name, ecg.duration) for name, ecg in loaded.items()] == [("example", 5)]
    (message,) = [str(warning.message) for warning in caught if warning.category is MissingRecords]
    assert message.startswith("2 of 3 records are left out. mitdb/100, mitdb/101: ")
    assert message.count("AFTEACH_OFFLINE") == 1


def test_no_record_at_all_is_an_error():
    with pytest.raises(OSError, match="None of the 2 records.*AFTEACH_OFFLINE"):
        list(load_each(["mitdb/100", "mitdb/101"]))
