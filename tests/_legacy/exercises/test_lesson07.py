"""Plausible wrong answers are refused, each with its reason."""

import numpy as np
import pytest

from afteach._legacy.exercises import check


def lag_zero_only(x, quiet, lag):
    return np.mean(x[quiet] ** 2)


def closes_gaps(x, quiet, lag):
    return np.mean(x[quiet][: quiet.sum() - lag] * x[quiet][lag:])


@pytest.mark.parametrize(
    ("name", "answer", "reason"),
    [
        ("7.1", lambda K, d: np.diag(K) * d / (np.diag(K) + d), "square root"),
        ("7.1", lambda K, d: np.sqrt(np.diag(K) * d / (np.diag(K) + d)), "unrelated samples only"),
        ("7.2", closes_gaps, "closes the gaps"),
        ("7.2", lag_zero_only, "at lag 1"),
        ("7.2", lambda x, quiet, lag: np.mean((x * quiet) ** 2), "all samples"),
        ("7.3", lambda a, b: np.mean(a[:, None] > b), "wrong way round"),
        ("7.3", lambda a, b: np.mean(a[:, None] < b), "tie"),
    ],
)
def test_wrong_answers(name, answer, reason, capsys):
    check(name, answer)
    said = capsys.readouterr().out
    assert said.startswith("✗") and reason in said
