"""What else runs our studies on a GPU: hand-written kernels, JAX and torch-kf."""

import json
import os
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import sqrt
from pathlib import Path
from statistics import median

from .bench import PRECISIONS, ROOT, Bench, output_of

# Each study's source, and its number of states
BY_HAND = {"planar-localization": ("planar_by_hand.cu", 7), "gnss-ins": ("gnss_by_hand.cu", 15)}


@dataclass(frozen=True)
class Rival:
    name: str
    study: str
    precision: str
    rate: float  # In millions of steps a second
    is_a_kernel_alone: bool = False


def check_consistency(name: str, nees: float, states: int, runs: int) -> None:
    """Each study is consistent in kfleet, to 2 %, so one that is not does other work."""
    if not abs(nees / states - 1) < 0.02 + 4 * sqrt(2 / (states * runs)):
        raise SystemExit(f"error: {name} has a NEES of {nees} with {states} states")


def by_hand(bench: Bench, folder: Path) -> Iterator[Rival]:
    target = ("-arch=sm_80", "-cudart=shared") if bench.emulated else ("-arch=native",)
    emulator = bench.command("kfleet")[:-1]
    for study, (source, states) in BY_HAND.items():
        program = folder / Path(source).stem
        output_of("nvcc", "-std=c++20", "-O3", *target, "-o", program, ROOT / "bench/cuda" / source)
        runs, turns = (128, 1) if bench.trial else (2**17, 5)
        for found in map(json.loads, output_of(*emulator, program, runs, turns).splitlines()):
            check_consistency(source, found["nees"], states, runs)
            rate = 1e-6 * runs * found["steps"] / found["seconds"]
            yield Rival("Hand-written CUDA", study, found["precision"], rate, True)


def in_python(device: str, runs: int) -> Iterator[Rival]:
    # JAX would take three quarters of the device's memory for itself.
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    from . import jax_planar, tracker

    def rate_of(name: str, study: Callable[[int], tuple[float, float]], states: int) -> float:
        check_consistency(name, study(runs)[0], states, runs)  # This call compiles.
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            study(runs)
            seconds.append(time.perf_counter() - start)
        return 1e-6 * runs * tracker.STEPS / median(seconds)

    for precision in PRECISIONS:
        rate = rate_of("JAX", jax_planar.study_in(precision, device), 7)
        yield Rival("JAX", "planar-localization", precision, rate)
        rate = rate_of("torch-kf", tracker.torch_kf_on(device, precision), 4)
        yield Rival("torch-kf", "tracker", precision, rate)
