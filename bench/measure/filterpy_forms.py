"""The study of examples/tracker.hpp with filterpy's other filters."""

from collections.abc import Callable
from typing import Any

import numpy as np
from filterpy.kalman import (
    IMMEstimator,
    KalmanFilter,
    MerweScaledSigmaPoints,
    UnscentedKalmanFilter,
)

from .tracker import DT, Array, F, H, Q, R, figures, first_estimates, mean_nees, world


def kalman_filter(x: Array, p: Array, push: float = 1) -> Any:
    kalman = KalmanFilter(dim_x=4, dim_z=2)
    kalman.x, kalman.P, kalman.F, kalman.H, kalman.Q, kalman.R = x, p, F, H, push**2 * Q, R
    return kalman


def stepped(runs: int, make: Callable[[Array, Array], Any]) -> tuple[float, float]:
    filters = [make(x[:, 0], p) for x, p in zip(*first_estimates(runs), strict=True)]
    nees = []
    for truth, readings in world(runs):
        for one, reading in zip(filters, readings, strict=True):
            one.predict()
            one.update(reading[:, 0])
        covariances = np.array([one.P for one in filters])
        nees.append(mean_nees(np.array([one.x for one in filters])[..., None] - truth, covariances))
    return figures(nees, covariances)


def unscented(runs: int) -> tuple[float, float]:
    def make(x: Array, p: Array) -> Any:
        points = MerweScaledSigmaPoints(4, alpha=1, beta=2, kappa=0)
        ukf = UnscentedKalmanFilter(4, 2, DT, lambda x: x[:2], lambda x, _: F @ x, points)
        ukf.x, ukf.P, ukf.Q, ukf.R = x, p, Q, R
        return ukf

    return stepped(runs, make)


def imm(runs: int) -> tuple[float, float]:
    def make(x: Array, p: Array) -> Any:
        modes = [kalman_filter(x.copy(), p.copy(), push) for push in (0.5, 2)]
        return IMMEstimator(modes, np.full(2, 0.5), np.array([[0.95, 0.05], [0.05, 0.95]]))

    return stepped(runs, make)


def smoother(runs: int) -> tuple[float, float]:
    truths, readings = map(np.array, zip(*world(runs), strict=True))
    smoothed = []
    for run, (x, p) in enumerate(zip(*first_estimates(runs), strict=True)):
        kalman = kalman_filter(x, p)
        smoothed.append(kalman.rts_smoother(*kalman.batch_filter(readings[:, run])[:2])[:2])
    means, covariances = (np.stack(each, axis=1) for each in zip(*smoothed, strict=True))
    nees = [mean_nees(x - truth, p) for x, truth, p in zip(means, truths, covariances, strict=True)]
    return figures(nees, covariances[-1])
