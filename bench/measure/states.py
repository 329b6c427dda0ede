"""What a dense model costs, by its number of states."""

import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from .bench import Bench
from .page import number, table

SIZES = (2, 4, 8, 12, 16, 20, 24, 32, 48, 64)
STEPS = 200
STUDY = """
duration = {steps}
rates = {{ step = 1, probe = 1, score = 1 }}
initial_sigma.x = 1
process_noise.x = 0.3
sensors.z.noise = 1
filter.share_covariance = false

[model]
name = "dense-{states}"
states.x = {{ unit = "1", size = {states} }}
parameters = {{ f = {f}, h = {h} }}
process.equations = "next(x) = f * x"
measurements.probe = {{ sensors.z = {{ unit = "1", size = {readings} }}, equations = "z = h * x" }}
"""


def readings_of(states: int) -> int:
    return max(2, 3 * states // 8)


def dense_study(folder: Path, states: int) -> Path:
    """A stable linear filter in which no entry of F or H is zero."""
    random, readings = np.random.default_rng(states), readings_of(states)
    f = 0.9 * np.eye(states) + 0.05 * random.standard_normal((states, states)) / np.sqrt(states)
    h = random.standard_normal((readings, states))
    path = folder / f"dense-{states}.toml"
    path.write_text(
        STUDY.format(steps=STEPS, states=states, readings=readings, f=f.tolist(), h=h.tolist())
    )
    return path


def multiply_adds(states: int) -> float:
    """Of the triangle of F P Fᵀ, of H P and the rank update, and of the factor for the NEES."""
    return (1.5 + 1 / 6) * states**3 + 1.5 * readings_of(states) * states**2


def states(bench: Bench) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for size in SIZES[:2] if bench.trial else SIZES:
            study = dense_study(Path(folder), size)
            empty_cache = ("env", f"KFLEET_CACHE={folder}")
            engine = partial(bench.tool, "engine", study, "cpu", 1, under=empty_cache)
            start = time.perf_counter()
            engine("runs=1", "duration=1")
            first_use = time.perf_counter() - start
            runs = 64 * max(1, (16 if bench.trial else 2**15) // size**2)
            found = engine(f"runs={runs}")
            each = 1e9 * median(found["seconds"]) / (runs * STEPS)
            figures = (each, 1e3 * each / multiply_adds(size), first_use)
            rows.append([size, readings_of(size), *map(number, figures)])
    return table(["States", "Readings", "ns a step", "ps a multiply-add", "First use, s"], rows)
