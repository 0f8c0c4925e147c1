"""Right and wrong answers to the tasks of lesson 09, as students write them."""

from itertools import combinations

import numpy as np


def r(a, b):
    return np.corrcoef(a, b)[0, 1]


def irregularity_by_loop(rr, tolerance):
    outside = [abs(b / a - 1) > tolerance for a, b in zip(rr, rr[1:], strict=False)]
    return sum(outside) / len(outside)


def fit_with(squash=lambda z: (1 + np.tanh(z / 2)) / 2, pool=np.mean, start=0.0):
    def answer(X, y, mu, steps):
        w = np.full(X.shape[1], start)
        for _ in range(steps):
            w -= mu * pool((squash(X @ w) - y)[:, None] * X, axis=0)
        return w

    return answer


def fit_by_rows(X, y, mu, steps):
    w = [0.0] * len(X[0])
    for _ in range(steps):
        pull = sum((label - 1 / (1 + np.exp(-x @ w))) * x for x, label in zip(X, y, strict=True))
        w = list(w + mu * pull / len(X))
    return w


def row_by_row(classify, X, y, groups):
    return [classify(X[groups != g], y[groups != g], X[[i]])[0] for i, g in enumerate(groups)]


def validate_with(learn=lambda own: ~own, each=set):
    def answer(classify, X, y, groups):
        calls = np.zeros(len(y), bool)
        for group in each(groups):
            own = groups == group
            if own.any():
                calls[own] = classify(X[learn(own)], y[learn(own)], X[own])
        return calls

    return answer


def joined(classify, X, y, groups):
    parts = [classify(X[groups != g], y[groups != g], X[groups == g]) for g in np.unique(groups)]
    return np.concatenate(parts)


def twins(rows):
    return [max(r(a, b) for j, b in enumerate(rows) if j != i) for i, a in enumerate(rows)]


RIGHT = {
    "9.irregularity": [
        irregularity_by_loop,
        lambda rr, t: 1 - np.mean(abs(rr[1:] - rr[:-1]) / rr[:-1] <= t),
    ],
    "9.p_wave": [
        lambda rows: np.mean([r(a, b) for a, b in combinations(rows, 2)]),
        lambda rows: np.corrcoef(rows)[np.triu_indices(len(rows), 1)].mean(),
    ],
    "9.fit": [fit_with(), fit_by_rows],
    "9.cross_validate": [row_by_row, validate_with()],
    "9.qrs_match": [
        lambda rows: np.median(twins(rows)),
        lambda rows: np.median(np.sort(np.corrcoef(rows))[:, -2]),
    ],
    "9.predictive_value": [
        lambda se, sp, p: 1 / (1 + (1 - sp) / se * (1 - p) / p),
        lambda se, sp, p: 1000 * p * se / (1000 * p * se + (1000 - 1000 * p) * (1 - sp)),
    ],
}
WRONG = {
    "9.irregularity": [
        (lambda rr, t: np.mean(rr[1:] > (1 + t) * rr[:-1]), "absolute"),
        (lambda rr, t: np.mean(np.abs(np.diff(rr)) > t), "not a time"),
        (lambda rr, t: np.sum(abs(np.diff(rr)) > t * rr[:-1]) / len(rr), "one pair fewer"),
        (lambda rr, t: irregularity_by_loop(rr, 0.04), "expected"),
        (lambda rr, t: np.mean(abs(np.diff(rr)) > t * rr.mean()), "the mean interval"),
    ],
    "9.p_wave": [
        (lambda rows: np.mean(np.corrcoef(rows)), "diagonal"),
        (lambda rows: np.mean(np.corrcoef(rows) - np.eye(len(rows))), "still in your count"),
        (lambda rows: np.mean([abs(r(a, b)) for a, b in combinations(rows, 2)]), "signs"),
        (lambda rows: np.mean([r(row, rows.mean(axis=0)) for row in rows]), "expected"),
    ],
    "9.fit": [
        (fit_with(pool=np.sum), "not the sum"),
        (fit_with(squash=lambda z: z), "plain LMS"),
        (fit_with(squash=lambda z: 1 / (1 + np.exp(z))), "exponent"),
        (fit_with(start=1.0), "expected"),
    ],
    "9.cross_validate": [
        (validate_with(learn=lambda own: own | ~own), "tested on"),
        (validate_with(each=lambda groups: range(len(set(groups)))), "any numbers"),
        (joined, "order of the groups"),
        (lambda c, X, y, groups: row_by_row(c, X, y, np.arange(len(y))), "one row at a time"),
    ],
    "9.qrs_match": [
        (lambda rows: np.median(np.corrcoef(rows).max(axis=1)), "scores with itself"),
        (lambda rows: np.mean(twins(rows)), "median"),
        (lambda rows: max(twins(rows)), "axis=1"),
    ],
    "9.predictive_value": [
        (lambda se, sp, p: se * p / (se * p + sp * (1 - p)), "1 - specificity"),
        (lambda se, sp, p: se * p / (se * p + (1 - sp)), "1 - prevalence"),
        (lambda se, sp, p: se / (se + 1 - sp), "prevalence has no effect"),
    ],
}
