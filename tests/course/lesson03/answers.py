"""Right and wrong answers to the tasks of lesson 03."""

from itertools import accumulate

import numpy as np
from scipy.signal import lfilter

import afteach as af
from afteach.course.tasks import tasks


def by_filters(r):
    return np.stack([lfilter(taps, 1, r) for taps in ([1], [1, -1], [1, -2, 1])], axis=1)


def by_padding(r):
    p = np.r_[0, 0, r]
    return np.array([r, np.diff(p)[1:], np.diff(p, 2)]).T


def neuron_loop(drive, alpha, feedback):
    r, states = 0, []
    for u in drive:
        r += (1 - alpha) * (np.tanh(feedback * r + u) - r)
        states.append(r)
    return states


def folding(rule):
    return lambda d, a, f: list(accumulate(d, lambda r, u: rule(r, u, a, f), initial=0))[1:]


def reservoir_loop(inputs, W_in, W, alpha):
    r, rows = np.zeros(len(W)), []
    for u in inputs:
        r = alpha * r + (1 - alpha) * np.tanh(W @ r + W_in @ u)
        rows.append([*r, *u])
    return np.array(rows)


def reservoir_drives_first(inputs, W_in, W, alpha):
    drives, states = inputs @ W_in.T, np.zeros((len(inputs) + 1, len(W)))
    for n, drive in enumerate(drives):
        states[n + 1] = alpha * states[n] + (1 - alpha) * np.tanh(states[n] @ W.T + drive)
    return np.c_[states[1:], inputs]


def turned(z, exponent):
    powers, directions = np.linalg.eigh(z.T @ z / len(z))
    return z @ directions / powers**exponent


def rls_by_gain(w, P, z, x, lam):
    gain = P @ z / (lam + z @ P @ z)
    return x - w @ z, w + gain * (x - w @ z), (P - np.outer(gain, z @ P)) / lam


def rls_by_inverting(w, P, z, x, lam):
    P = np.linalg.inv(lam * np.linalg.inv(P) + np.outer(z, z))
    return x - w @ z, w + P @ z * (x - w @ z), P


def rls_error_afterwards(w, P, z, x, lam):
    _, w, P = rls_by_gain(w, P, z, x, lam)
    return x - w @ z, w, P


def rls_with(new_p):
    return lambda w, P, z, x, lam: (
        *rls_by_gain(w, P, z, x, lam)[:2],
        new_p(P, P @ z, lam + z @ P @ z, lam),
    )


RIGHT = {
    "3.inputs_from": [by_filters, by_padding],
    "3.best_fixed": [
        lambda z, x: x - z @ np.linalg.solve(z.T @ z, z.T @ x),
        lambda z, x: x - z @ np.linalg.pinv(z) @ x,
    ],
    "3.neuron": [neuron_loop, folding(lambda r, u, a, f: a * r + (1 - a) * np.tanh(f * r + u))],
    "3.reservoir": [reservoir_loop, reservoir_drives_first],
    "3.whiten": [
        lambda z: turned(z, 0.5),
        lambda z: np.linalg.qr(z)[0] * np.sqrt(len(z)),
        lambda z: z @ np.linalg.inv(np.linalg.cholesky(z.T @ z / len(z))).T,
    ],
    "3.rls_step": [rls_by_gain, rls_by_inverting],
}
WRONG = {
    "3.inputs_from": [
        (lambda r: by_filters(r).T, "Each row"),
        (lambda r: np.c_[r, np.gradient(r), np.gradient(np.gradient(r))], "looks ahead"),
        (lambda r: np.c_[r[2:], np.diff(r)[1:], np.diff(r, 2)], "shape"),
        (lambda r: np.c_[r, r - np.roll(r, 1), by_filters(r)[:, 2]], "differ"),
    ],
    "3.best_fixed": [
        (lambda z, x: np.linalg.pinv(z) @ x, "weights"),
        (lambda z, x: z @ np.linalg.pinv(z) @ x, "prediction"),
        (lambda z, x: z @ np.linalg.pinv(z) @ x - x, "sign"),
    ],
    "3.neuron": [
        (lambda d, a, f: neuron_loop(d, 1 - a, f), "swapped"),
        (lambda d, a, f: lfilter([1 - a], [1, -a], np.tanh(d)), "feedback is missing"),
        (folding(lambda r, u, a, f: a * r + np.tanh(f * r + u)), "1 − α"),
        (lambda d, a, f: [0, *neuron_loop(d, a, f)[:-1]], "before each sample"),
        (lambda d, a, f: neuron_loop(d, 0.8, f), "differ"),
    ],
    "3.reservoir": [
        (lambda u, w_in, w, a: reservoir_loop(u, w_in, w, a)[:, : len(w)], "beside"),
        (lambda u, w_in, w, a: reservoir_loop(u, w_in, w.T, a), "wrong way round"),
        (lambda u, w_in, w, a: reservoir_loop(u, w_in, w, 0.8), "differ"),
    ],
    "3.whiten": [
        (lambda z: z / np.sqrt(np.mean(z**2, axis=0)), "still correlated"),
        (lambda z: turned(z, 1), "square roots"),
        (lambda z: np.linalg.qr(z)[0], "len(z)"),
        (lambda z: turned(z - z.mean(axis=0), 0.5), "mean"),
        (lambda z: np.eye(*z.shape) * np.sqrt(len(z)), "weighted sum"),
    ],
    "3.rls_step": [
        (rls_error_afterwards, "OLD weights"),
        (rls_with(lambda P, u, s, lam: P - np.outer(u, u) / s), "forgotten"),
        (rls_with(lambda P, u, s, lam: (P - u * u.T / s) / lam), "np.outer"),
        (rls_with(lambda P, u, s, lam: (P - u @ u.T / s) / lam), "np.outer"),
        (lambda w, P, z, x, lam: rls_by_gain(w, P, z, x, 0.999), "returned value 2"),
    ],
}


# The method itself. Its worked answer is tried in the notebook.
RIGHT["3.my_esn"] = [
    lambda ecg, lead, reference: tasks(3)["3.my_esn"].step(ecg, lead, reference),
    lambda ecg, lead, reference: af.EchoStateNetwork().process(
        ecg.lead(lead), ecg.lead(reference) / abs(ecg.lead(reference)).max()
    ),
]
WRONG["3.my_esn"] = [
    (lambda ecg: ecg.lead(0), "nothing is subtracted"),
    (
        lambda ecg, lead, reference: (
            ecg.lead(lead) - tasks(3)["3.my_esn"].step(ecg, lead, reference)
        ),
        "is the beats",
    ),
    (
        lambda ecg, lead, reference: 1000 * tasks(3)["3.my_esn"].step(ecg, lead, reference),
        "1000 times what",
    ),
    (lambda ecg: af.extract(ecg).atrial, "your own steps"),
]
