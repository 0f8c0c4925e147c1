"""Right and wrong answers to the tasks of lesson 04."""

from collections import deque

import numpy as np

import afteach as af
from afteach.course.tasks import tasks


def area_by_loop(qrs, fs):
    top = max(abs(v) for v in qrs)
    return sum(abs(v) / fs for v in qrs if abs(v) >= 0.3 * top)


def with_deque(length=5, typical=np.mean, all_enter=False, start=np.median):
    def find(areas, threshold):
        register, flags = deque([start(areas)] * length, length), []
        for value in areas:
            flags.append(value >= threshold * typical(register))
            if all_enter or not flags[-1]:
                register.append(value)
        return flags

    return find


def with_array(areas, threshold):
    register, flags = np.full(5, np.median(areas)), np.zeros(len(areas))
    for i, value in enumerate(areas):
        if value / register.mean() < threshold:
            register = np.r_[register[1:], value]
        else:
            flags[i] = 1
    return flags


def by_sums(rows, steps):
    w = rows[0]
    for _ in range(steps):
        w = sum(np.dot(row, w) * row for row in rows)
        w = w / np.sqrt(np.sum(w**2))
    return w


def by_power(rows, steps, scale=np.linalg.norm):
    w = np.linalg.matrix_power(rows.T @ rows, steps) @ rows[0]
    return w / scale(w)


def signs(x, band):
    return np.where(x > band, 1, np.where(x < -band, -1, 0))


def by_counts(a, b, band):
    p, q = signs(a, band), signs(b, band)
    return p @ q / np.sqrt(max(np.count_nonzero(p) * np.count_nonzero(q), 1))


def by_norms(a, b, band):
    p, q = np.sign(a) * (abs(a) > band), np.sign(b) * (abs(b) > band)
    if not (p.any() and q.any()):
        return 0
    return np.dot(p / np.linalg.norm(p), q / np.linalg.norm(q))


def by_masking(scores, i, n, mask=-np.inf):
    scores = scores.copy()
    scores[i] = mask
    return np.argsort(scores)[-n:]


RIGHT = {
    "4.area": [area_by_loop, lambda q, fs: abs(q) @ (abs(q) >= 0.3 * abs(q).max()) / fs],
    "4.find_ectopics": [with_deque(), with_array],
    "4.subtract_fit": [
        lambda beat, w: (np.eye(len(w)) - np.outer(w, w)) @ beat,
        lambda beat, w: beat - w * np.linalg.lstsq(w[:, None], beat)[0],
    ],
    "4.best_direction": [by_sums, by_power],
    "4.asci": [by_counts, by_norms],
    "4.look_alikes": [
        by_masking,
        lambda s, i, n: sorted(set(range(len(s))) - {i}, key=lambda k: -s[k])[:n],
    ],
}

WRONG = {
    "4.area": [
        (lambda q, fs: np.abs(q).sum() / fs, "add them all"),
        (lambda q, fs: area_by_loop(q, fs) * fs, "divide the sum"),
        (lambda q, fs: q[q >= 0.3 * max(q)].sum() / fs, "np.abs"),
        (lambda q, fs: area_by_loop(q, 250), "divide by 250"),
    ],
    "4.find_ectopics": [
        (with_deque(all_enter=True), "Keep them out"),
        (with_deque(typical=np.median), "register's mean"),
        (with_deque(start=np.mean), "median of the areas"),
        (with_deque(3), "differ"),
        (with_deque(4), "differ"),
        (with_deque(6), "differ"),
        (lambda areas, threshold: with_array(areas, 1.5), "not 1.5"),
    ],
    "4.subtract_fit": [
        (lambda beat, w: np.dot(beat, w) * w, "what is left"),
        (lambda beat, w: beat - w, "Scale w"),
        (lambda beat, w: beat - abs(beat @ w) * w, "differ"),
        (lambda beat, w: beat - np.linalg.norm(beat) * w, "whole length"),
    ],
    "4.best_direction": [
        (lambda rows, steps: by_power(rows, steps, lambda w: 1), "length 1"),
        (lambda rows, steps: by_sums(rows, 1), "where one step leads"),
        (lambda rows, steps: by_sums(rows, steps - 1), "too few"),
        (lambda rows, steps: np.linalg.svd(rows)[2][0], "without"),
        (lambda rows, steps: by_sums(rows, 20), "differ"),
    ],
    "4.asci": [
        (lambda a, b, band: by_norms(a, b, 0), "band is missing"),
        (lambda a, b, band: signs(a, band) @ signs(b, band) / len(a), "two lengths"),
        (lambda a, b, band: by_norms(abs(a), abs(b), band), "not +1"),
        (lambda a, b, band: by_norms(a, b, 0.5), "is expected"),
    ],
    "4.look_alikes": [
        (lambda s, i, n: np.argsort(s, kind="stable")[::-1][:n], "its own"),
        (lambda s, i, n: np.argsort(-s, kind="stable")[1 : n + 1], "score 1 too"),
        (lambda s, i, n: np.argsort(s, kind="stable")[::-1][1 : n + 1], "score 1 too"),
        (lambda s, i, n: np.argsort(-np.delete(s, i))[:n], "numbers are off"),
        (lambda s, i, n: by_masking(s, i, n, 0), "the score 0"),
    ],
}


# The method itself. Its worked answer is tried in the notebook.
RIGHT["4.my_svd"] = [
    lambda ecg, lead, beats: tasks(4)["4.my_svd"].step(ecg, lead, beats),
    lambda ecg, lead, beats: list(tasks(4)["4.my_svd"].step(ecg, lead, beats)),
]
WRONG["4.my_svd"] = [
    (lambda ecg: ecg.lead(0), "nothing is subtracted"),
    (
        lambda ecg, lead, beats: ecg.lead(lead) - tasks(4)["4.my_svd"].step(ecg, lead, beats),
        "is the beats",
    ),
    (
        lambda ecg, lead, beats: 1000 * tasks(4)["4.my_svd"].step(ecg, lead, beats),
        "1000 times what",
    ),
    (lambda ecg: af.extract(ecg).atrial, "your own steps"),
]
