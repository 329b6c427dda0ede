"""The default planar study as a JAX EKF under jit, vmap and scan.

XLA is slow at batches of small matrices, so the runs are the last axis, products are broadcast
sums, and the inverses are written out.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

Array = Any

STEPS, BURN_IN, DT = 600, 60, 0.1
RADIUS, SPEED, WHEELBASE, OFFSET = 20, 3, 2.5, 0.5
DEGREE = np.pi / 180
NOISE = np.array([0.1, 0.5 * DEGREE])  # The noise of speed and steering, and of range and bearing
WALK = np.array([0.002, 0.0002]) * np.sqrt(DT)
BIASES = np.array([0.25, DEGREE, 0.5, 2 * DEGREE])
SIGMA = np.array([0.1, 0.1, DEGREE, 0.3, 1.5 * DEGREE, 0.6, 3 * DEGREE])


def timeline() -> tuple[Array, Array, Array]:
    """For each step the true pose, the four nearest landmarks and their ideal readings."""

    def unit(angle: Array) -> Array:
        return np.stack([np.cos(angle), np.sin(angle)], -1)

    index = np.arange(25)
    landmarks = np.where(index % 2 == 0, 12, 28)[:, None] * unit(2 * np.pi * index / 25)
    angle = SPEED * DT * np.arange(1, STEPS + 1) / RADIUS
    position, heading = RADIUS * unit(angle), angle + np.pi / 2
    seen = landmarks[np.linalg.norm(landmarks - position[:, None], axis=-1).argsort()[:, :4]]
    ray = seen - (position + OFFSET * unit(heading))[:, None]
    bearing = np.arctan2(ray[..., 1], ray[..., 0]) - heading[:, None]
    readings = np.stack([np.linalg.norm(ray, axis=-1), bearing], -1)
    return np.column_stack([position, heading]), seen, readings


def product(a: Array, b: Array) -> Array:
    return sum(a[:, k, None] * b[None, k] for k in range(a.shape[1]))


def move(x: Array, inputs: Array) -> Array:
    speed, steering = inputs - x[3:5]
    turn = speed * DT * jnp.tan(steering) / WHEELBASE
    along = x[2] + turn / 2
    return x[:3] + jnp.stack([speed * DT * jnp.cos(along), speed * DT * jnp.sin(along), turn])


def predict(x: Array, p: Array, inputs: Array) -> tuple[Array, Array]:
    f = jax.jacfwd(move)(x, inputs)  # The rows of the biases are the identity's.
    g = f[:, 3:5] * jnp.asarray(NOISE, x.dtype)
    fp = product(f, p)
    walk = jnp.diag(jnp.asarray([*WALK**2, 0, 0], x.dtype))
    corner = product(fp, f.T) + product(g, g.T)
    p = jnp.block([[corner, fp[:, 3:]], [fp[:, 3:].T, p[3:, 3:] + walk]])
    return jnp.concatenate([move(x, inputs), x[3:]]), p


def update(x: Array, p: Array, landmark: Array, reading: Array) -> tuple[Array, Array]:
    ax, ay = OFFSET * jnp.cos(x[2]), OFFSET * jnp.sin(x[2])
    dx, dy = landmark[0] - x[0] - ax, landmark[1] - x[1] - ay
    squared = dx * dx + dy * dy
    distance = jnp.sqrt(squared)
    zero, one = jnp.zeros_like(dx), jnp.ones_like(dx)
    h = jnp.array(
        [
            [-dx / distance, -dy / distance, (dx * ay - dy * ax) / distance, zero, zero, one, zero],
            [
                dy / squared,
                -dx / squared,
                -(dy * ay + dx * ax) / squared - 1,
                zero,
                zero,
                zero,
                one,
            ],
        ]
    )
    angle = reading[1] - jnp.arctan2(dy, dx) + x[2] - x[6]
    angle -= 2 * np.pi * jnp.round(angle / (2 * np.pi))
    hp = product(h, p)
    s = product(hp, h.T) + jnp.diag(jnp.asarray(NOISE**2, x.dtype))
    inverse = jnp.array([[s[1, 1], -s[0, 1]], [-s[0, 1], s[0, 0]]])
    gain = product(inverse / (s[0, 0] * s[1, 1] - s[0, 1] ** 2), hp)
    x += gain[0] * (reading[0] - distance - x[5]) + gain[1] * angle
    return x, p - product(gain.T, hp)


def nees_of(error: Array, p: Array) -> Array:
    total = 0
    for _ in range(7):
        share = p[1:, 0] / p[0, 0]
        total += error[0] ** 2 / p[0, 0]
        error, p = error[1:] - share * error[0], p[1:, 1:] - share[:, None] * p[None, 1:, 0]
    return total


def step(state: Array, noise: Array, truth: Array) -> tuple[Array, Array]:
    x, p, biases = state
    pose, landmarks, readings = truth
    sigma = jnp.asarray(NOISE, x.dtype)
    ideal = jnp.asarray([SPEED, np.arctan(WHEELBASE / RADIUS)], x.dtype)
    x, p = predict(x, p, ideal + biases[:2] + sigma * noise[0])
    biases = jnp.concatenate([biases[:2] + jnp.asarray(WALK, x.dtype) * noise[1], biases[2:]])

    def sight(estimate: Array, sighting: Array) -> tuple[Array, None]:
        landmark, reading, error = sighting
        return update(
            estimate[0], estimate[1], landmark, reading + biases[2:] + sigma * error
        ), None

    (x, p), _ = jax.lax.scan(sight, (x, p), (landmarks, readings, noise[2:]))
    p = (p + p.T) / 2
    return (x, p, biases), nees_of(x - jnp.concatenate([pose, biases]), p)


@partial(jax.jit, static_argnums=0)
def monte_carlo(runs: int, truth: Array) -> tuple[Array, Array]:
    real = truth[0].dtype
    keys = jax.random.split(jax.random.key(1), STEPS + 1)

    def of_each_run(value: Array) -> Array:
        return jnp.broadcast_to(jnp.asarray(value, real)[..., None], (*value.shape, runs))

    def step_all(state: Array, event: Array) -> tuple[Array, Array]:
        # As in kfleet, the noise is drawn in f32.
        noise = jax.random.normal(event[0], (6, 2, runs), jnp.float32).astype(real)
        state, nees = jax.vmap(step, (-1, -1, None), -1)(state, noise, event[1])
        return state, nees.mean()

    start = of_each_run(np.array([RADIUS, 0, np.pi / 2, 0, 0, 0, 0]))
    start += of_each_run(SIGMA * (np.arange(7) < 3)) * jax.random.normal(keys[0], (7, runs), real)
    state = (start, of_each_run(np.diag(SIGMA**2)), of_each_run(BIASES))
    (_, p, _), nees = jax.lax.scan(step_all, state, (keys[1:], truth))
    return nees[BURN_IN:].mean(), jnp.sqrt(p[0, 0].mean())


def study_in(precision: str, platform: str = "cpu") -> Callable[[int], tuple[float, float]]:
    jax.config.update("jax_platforms", platform)
    jax.config.update("jax_enable_x64", True)
    truth = tuple(jnp.asarray(part, f"float{precision[1:]}") for part in timeline())

    def study(runs: int) -> tuple[float, float]:
        nees, sigma = monte_carlo(runs, truth)
        return float(nees), float(sigma)

    return study
