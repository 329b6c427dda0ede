"""The study of examples/tracker.hpp with dynamax, under jit and vmap.

All runs start with one covariance, so JAX computes it once for all of them.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
from dynamax.linear_gaussian_ssm.inference import lgssm_filter, make_lgssm_params

from .tracker import BURN_IN, SIGMA, START, STEPS, F, G, H, Q, R

Array = Any


@partial(jax.jit, static_argnums=(0, 1))
def monte_carlo(runs: int, real: str) -> tuple[Array, Array]:
    f, g, h, q, r, start, sigma = (jnp.asarray(m, real) for m in (F, G, H, Q, R, START, SIGMA))
    keys = jax.random.split(jax.random.key(1))
    pushes, errors = jax.random.normal(keys[0], (2, STEPS, runs, 2), jnp.float32).astype(real)
    first = start + sigma * jax.random.normal(keys[1], (runs, 4), real)

    def move(truth: Array, push: Array) -> tuple[Array, Array]:
        truth = truth @ f.T + push @ g.T
        return truth, truth

    def filtered(mean: Array, readings: Array) -> tuple[Array, Array]:
        # dynamax starts with an update, so it is given the first prediction.
        covariance = f @ jnp.diag(sigma**2) @ f.T + q
        parameters = make_lgssm_params(f @ mean, covariance, f, q, h, r)
        found = lgssm_filter(jax.tree.map(lambda part: part.astype(real), parameters), readings)
        return found.filtered_means, found.filtered_covariances

    _, truths = jax.lax.scan(move, jnp.tile(start, (runs, 1)), pushes)
    means, covariances = jax.vmap(filtered, (0, 1), (1, None))(first, truths[..., :2] + 3 * errors)
    error = means - truths
    nees = ((error @ jnp.linalg.inv(covariances)) * error).sum(-1)
    return nees[BURN_IN:].mean(), jnp.sqrt(covariances[-1, 0, 0])


def study_in(precision: str) -> Callable[[int], tuple[float, float]]:
    def study(runs: int) -> tuple[float, float]:
        with jax.enable_x64(precision == "f64"):
            nees, sigma = monte_carlo(runs, f"float{precision[1:]}")
        return float(nees), float(sigma)

    return study
