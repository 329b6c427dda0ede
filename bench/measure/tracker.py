"""The study of examples/tracker.hpp with each linear Kalman filter library.

As in kfleet, each run has a covariance of its own. Of the statistics they keep only the NEES.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import torch
from filterpy.kalman import KalmanFilter
from simdkalman import primitives
from torch_kf import GaussianState
from torch_kf import KalmanFilter as TorchFilter

Array = Any

STEPS, BURN_IN, DT = 600, 60, 0.1
F = np.kron([[1, DT], [0, 1]], np.eye(2))
G = np.kron([[DT * DT / 2], [DT]], np.eye(2))
H = np.eye(2, 4)
Q, R = G @ G.T, 9 * np.eye(2)
START, SIGMA = np.array([0.0, 0, 10, 5]), np.array([5.0, 5, 2, 2])


def first_estimates(runs: int) -> tuple[Array, Array]:
    means = START + SIGMA * np.random.default_rng(0).standard_normal((runs, 4))
    return means[..., None], np.tile(np.diag(SIGMA**2), (runs, 1, 1))


def world(runs: int, real: Any = np.float64) -> Iterator[tuple[Array, Array]]:
    """The truth and the reading at each step, as columns."""
    random = np.random.default_rng(1)
    truth = np.tile(START.astype(real), (runs, 1))
    f, g = F.T.astype(real), G.T.astype(real)
    for _ in range(STEPS):
        push, error = random.standard_normal((2, runs, 2), np.float32)
        truth = truth @ f + push @ g
        yield truth[..., None], (truth[:, :2] + 3 * error)[..., None]


def mean_nees(errors: Array, covariances: Array) -> float:
    """By elimination across the runs, which is far faster than a batch of solves."""
    error = np.ascontiguousarray(errors[..., 0].T)
    p = np.ascontiguousarray(covariances.transpose(1, 2, 0))
    total = 0.0
    for _ in range(4):
        share = p[1:, 0] / p[0, 0]
        total += float((error[0] ** 2 / p[0, 0]).mean())
        error, p = error[1:] - share * error[0], p[1:, 1:] - share[:, None] * p[None, 1:, 0]
    return total


def figures(nees: list[float], covariances: Array) -> tuple[float, float]:
    return float(np.mean(nees[BURN_IN:])), float(np.sqrt(covariances[:, 0, 0].mean()))


def torch_kf_in(precision: str) -> Callable[[int], tuple[float, float]]:
    torch.set_num_threads(1)
    real = np.dtype(f"float{precision[1:]}")

    def tensors(*arrays: Array) -> list[Array]:
        return [torch.from_numpy(array.astype(real)) for array in arrays]

    def study(runs: int) -> tuple[float, float]:
        kalman = TorchFilter(*tensors(F, H, Q, R))
        state = GaussianState(*tensors(*first_estimates(runs)))
        nees = []
        with torch.inference_mode():
            for truth, reading in world(runs, real):
                state = kalman.update(kalman.predict(state), torch.from_numpy(reading))
                nees.append(mean_nees(state.mean.numpy() - truth, state.covariance.numpy()))
        return figures(nees, state.covariance.numpy())

    return study


def with_simdkalman(runs: int) -> tuple[float, float]:
    x, p = first_estimates(runs)
    nees = []
    for truth, reading in world(runs):
        x, p = primitives.predict(x, p, F, Q)
        x, p = primitives.update(x, p, H, R, reading)
        nees.append(mean_nees(x - truth, p))
    return figures(nees, p)


def with_filterpy(runs: int) -> tuple[float, float]:
    filters = [KalmanFilter(dim_x=4, dim_z=2) for _ in range(runs)]
    for kalman, x, p in zip(filters, *first_estimates(runs), strict=True):
        kalman.x, kalman.P, kalman.F, kalman.H, kalman.Q, kalman.R = x, p, F, H, Q, R
    nees = []
    for truth, readings in world(runs):
        for kalman, reading in zip(filters, readings, strict=True):
            kalman.predict()
            kalman.update(reading)
        covariances = np.array([kalman.P for kalman in filters])
        nees.append(mean_nees(np.array([kalman.x for kalman in filters]) - truth, covariances))
    return figures(nees, covariances)
