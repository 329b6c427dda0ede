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


def torch_kf_on(device: str, precision: str) -> Callable[[int], tuple[float, float]]:
    """The world is on the device too, and the NEES is that of the last step alone."""
    place = {"device": device, "dtype": getattr(torch, f"float{precision[1:]}")}
    f, g, h, q, r, start = (torch.tensor(array, **place) for array in (F, G, H, Q, R, START))

    def study(runs: int) -> tuple[float, float]:
        torch.manual_seed(1)
        kalman = TorchFilter(f, h, q, r)
        state = GaussianState(*(torch.tensor(array, **place) for array in first_estimates(runs)))
        truth = start.expand(runs, 4)
        with torch.inference_mode():
            for _ in range(STEPS):
                push, error = torch.randn((2, runs, 2), **place)
                truth = truth @ f.T + push @ g.T
                state = kalman.update(kalman.predict(state), (truth[:, :2] + 3 * error)[..., None])
        errors, p = (state.mean - truth[..., None]).cpu().numpy(), state.covariance.cpu().numpy()
        return mean_nees(errors, p), float(np.sqrt(p[:, 0, 0].mean()))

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


def readings(logs: int, rows: int) -> Array:
    random = np.random.default_rng(2)
    velocity = START[2:] + DT * random.standard_normal((logs, rows, 2)).cumsum(axis=1)
    return DT * velocity.cumsum(axis=1) + 3 * random.standard_normal((logs, rows, 2))


def filtered(
    z: Array, step: Callable[[Array, Array, Array], tuple[Array, Array]]
) -> tuple[Array, Array]:
    """A thousand logs at a time, and with time as the first axis, which suits the peers' caches."""
    estimates, variances = np.empty((2, z.shape[1], len(z), 4))
    for first in range(0, len(z), 1000):
        logs = slice(first, first + 1000)
        rows = np.ascontiguousarray(z[logs].transpose(1, 0, 2))[..., None]
        x = np.tile(START[:, None], (rows.shape[1], 1, 1))
        p = np.tile(np.diag(SIGMA**2), (rows.shape[1], 1, 1))
        for row, reading in enumerate(rows):
            x, p = step(x, p, reading)
            estimates[row, logs], variances[row, logs] = x[..., 0], p.diagonal(axis1=1, axis2=2)
    return estimates.transpose(1, 0, 2), variances.transpose(1, 0, 2)


def arrays_by_simdkalman(z: Array) -> tuple[Array, Array]:
    return filtered(
        z, lambda x, p, row: primitives.update(*primitives.predict(x, p, F, Q), H, R, row)
    )


def arrays_by_torch_kf(z: Array) -> tuple[Array, Array]:
    torch.set_num_threads(1)
    kalman = TorchFilter(*map(torch.from_numpy, (F, H, Q, R)))

    def step(x: Array, p: Array, row: Array) -> tuple[Array, Array]:
        state = kalman.predict(GaussianState(torch.from_numpy(x), torch.from_numpy(p)))
        state = kalman.update(state, torch.from_numpy(row))
        return state.mean.numpy(), state.covariance.numpy()

    with torch.inference_mode():
        return filtered(z, step)
