"""The Python peers, each with the settings that suit it best."""

import time
from collections.abc import Callable, Sequence
from importlib.metadata import version

from .bench import PRECISIONS, Bench, one_core
from .page import table
from .race import HEADING, Lap, Rival, race

Study = Callable[[int], tuple[float, float]]  # From the number of runs to the NEES and σ


def rival(name: str, precisions: Sequence[str], study: Study, batches: Sequence[int]) -> Rival:
    """At its fastest batch size. The first call of each, which compiles, is not timed."""

    def lap(runs: int) -> Lap:
        start = time.perf_counter()
        nees, sigma = study(runs)
        return Lap(runs, time.perf_counter() - start, nees, sigma)

    def warm(runs: int) -> float:
        study(runs)
        return lap(runs).per_run

    best = min(batches, key=warm)
    return Rival(f"{name}, {best:,} runs a call", precisions, lambda: lap(best))


def peers(bench: Bench) -> str:
    with one_core():
        # Imported here, so that their thread pools are sized for one core.
        from . import dynamax_tracker, jax_planar, tracker

        batches = (256, 1024, 4096)
        planar = [rival(f"JAX, {p}", [p], jax_planar.study_in(p), batches) for p in PRECISIONS]
        rows = race(bench, "planar-localization", planar)
        linear = [
            *(rival(f"torch-kf, {p}", [p], tracker.torch_kf_in(p), batches) for p in PRECISIONS),
            rival("simdkalman, f64", PRECISIONS, tracker.with_simdkalman, batches),
            rival("filterpy, f64", PRECISIONS, tracker.with_filterpy, [64]),
        ]
        rows += race(bench, "tracker", linear, ["filter.share_covariance=false"])
        sharing = [
            rival(f"dynamax, {p}", [p], dynamax_tracker.study_in(p), batches) for p in PRECISIONS
        ]
        rows += race(bench, "tracker", sharing)
    packages = ("jax", "dynamax", "torch", "torch-kf", "simdkalman", "filterpy", "numpy")
    versions = ", ".join(f"{name} {version(name)}" for name in packages)
    return f"{table(HEADING, rows)}\n\nWith {versions}."
