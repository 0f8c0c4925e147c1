import pytest

from afteach._legacy.exercises import check, exercises, outcomes


@pytest.mark.parametrize("name", exercises())
def test_no_check_is_fooled_or_raises(name, capsys):
    for answer in (0, 1, "yes", lambda *a, **k: 0, lambda *a, **k: a[0], lambda *a, **k: 1 / 0):
        check(name, answer)
        assert outcomes[name] == "wrong" and capsys.readouterr().out.startswith("✗")
    check(name, ...)
    assert outcomes[name] == "unanswered"
