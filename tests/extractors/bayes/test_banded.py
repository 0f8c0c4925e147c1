"""The banded routines against NumPy's dense linear algebra."""

import numpy as np
import pytest

from afteach.extractors.bayes import banded


def dense(band):
    n = len(band)
    upper = sum(np.diag(band[: n - lag, lag], lag) for lag in range(min(n, band.shape[1])))
    return upper + np.triu(upper, 1).T


@pytest.fixture(params=[(90, 20), (150, 64), (10, 16)], ids=str)
def band(request):
    n, width = request.param
    band = np.random.default_rng(0).normal(size=(n, width))
    band[np.add.outer(range(n), range(width)) >= n] = 0
    band[:, 0] = 2 * width
    return band


def test_products_and_solutions(band):
    x = np.random.default_rng(1).normal(size=(len(band), 3))
    matrix, root = dense(band), banded.factor(band)
    assert np.allclose(banded.times(band, x[:, 0]), matrix @ x[:, 0])
    assert np.allclose(banded.solve(root, x), np.linalg.solve(matrix, x))
    assert np.allclose(banded.whiten(root, x), np.linalg.solve(np.linalg.cholesky(matrix), x))


@pytest.mark.parametrize("times", [1, 2])
def test_inverse_within_the_band(band, times):
    width = times * band.shape[1]
    near = abs(np.subtract.outer(range(len(band)), range(len(band)))) < width
    found = dense(banded.inverse(banded.factor(band), width))
    assert np.allclose(found, np.linalg.inv(dense(band)) * near)


def test_explained_variance(band):
    total = band.copy()
    total[:, 0] += np.arange(len(band))
    precision = banded.inverse(banded.factor(total), 2 * band.shape[1])
    wanted = np.diag(dense(band) @ np.linalg.solve(dense(total), dense(band)))
    assert np.allclose(banded.explained(band, precision, 3), wanted[::3])


def test_frames_give_both_sides_of_the_learning_rule(band):
    rng, window = np.random.default_rng(2), np.hanning(9)[1:-1]
    count, x = len(band) // 3 + 1, rng.normal(size=len(band))
    variances = rng.random((count, 1))
    part = np.zeros_like(band)
    banded.add_frames(part, window, 3, np.tile(variances, 7))
    heights = banded.frames(x, window, 3, count).sum(axis=1)
    assert np.isclose(x @ dense(part) @ x, variances[:, 0] @ heights**2)
    sums = banded.frame_sums(band, window, 3, count)
    assert np.isclose(np.trace(dense(part) @ dense(band)), np.sum(variances * sums))
