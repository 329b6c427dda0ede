"""A user's own filter: equations against a header, and arrays against the batch libraries."""

import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from .bench import PRECISIONS, ROOT, Bench, one_core
from .page import number, spread, table

PENDULUM = """
[model]
states = { angle = "angle", rate = "rad/s" }
parameters = { length = 1, gravity = 9.81 }
process.inputs = { gust = "rad/s^2" }
process.equations = '''
next_rate = rate + dt * (gust - gravity / length * sin(angle))
next(angle) = angle + dt * next_rate
next(rate) = next_rate
'''
measurements.camera = { sensors = { side = "m" }, equations = "side = length * sin(angle)" }
"""


def equations(bench: Bench) -> str:
    page = (ROOT / "docs/header-tutorial.md").read_text()
    header = re.findall(r"```cpp\n(.*?)```", page, re.S)[0]
    runs, steps = 64 if bench.trial else 32768, 3000
    rows = []
    with tempfile.TemporaryDirectory() as folder, one_core():
        plugin, study = Path(folder, "pendulum.hpp"), Path(folder, "pendulum.toml")
        plugin.write_text(header)
        study.write_text(re.findall(r'R"\((.*?)\)";', header, re.S)[0] + PENDULUM)
        for precision in PRECISIONS[:1] if bench.trial else PRECISIONS:
            options = ("--runs", runs, "--precision", precision)
            laps = [
                (
                    bench.study("pendulum", "--plugin", plugin, *options),
                    bench.study(str(study), *options),
                )
                for _ in range(2 if bench.trial else 8)
            ][1:]  # The first compiles.
            if abs(laps[0][0]["nees"]["mean"] / laps[0][1]["nees"]["mean"] - 1) > 1e-4:
                raise SystemExit("error: the pendulum's header and its equations disagree")
            times = [
                number(1e9 * median(lap[side]["seconds"] for lap in laps) / runs / steps)
                for side in (0, 1)
            ]
            rows.append([precision, *times, spread([b["seconds"] / a["seconds"] for a, b in laps])])
    return table(["", "Header, ns a step", "Equations", "× the header's time"], rows)


def arrays(bench: Bench) -> str:
    with one_core():
        # Imported here, so that their thread pools are sized for one core.
        import kfleet

        from . import tracker

        logs, rows = (100, 100) if bench.trial else (10_000, 1000)
        z = tracker.readings(logs, rows)
        matrices = (tracker.F, tracker.Q, tracker.H, tracker.R, tracker.START, tracker.SIGMA**2)

        def ours(readings: Any) -> tuple[Any, Any]:
            result = kfleet.linear(*matrices, z=readings, backend="cpu", threads=1)
            return result.estimates, result.variances

        def lap(run: Callable[[Any], tuple[Any, Any]]) -> tuple[float, Any]:
            start = time.perf_counter()
            estimates, variances = run(z)
            return time.perf_counter() - start, np.array([estimates[::97], variances[::97]])

        ours(z[:2])  # It compiles.
        peers = {"torch-kf": tracker.arrays_by_torch_kf, "simdkalman": tracker.arrays_by_simdkalman}
        laps = [[lap(run) for run in (ours, *peers.values())] for _ in range(3)]
    found = []
    for side, name in enumerate(peers, 1):
        if not np.allclose(laps[0][side][1], laps[0][0][1], rtol=1e-6, atol=1e-6):
            raise SystemExit(f"error: {name} gives other estimates than kfleet")
        times = [number(median(turn[s][0] for turn in laps)) for s in (side, 0)]
        found.append([name, *times, spread([turn[side][0] / turn[0][0] for turn in laps])])
    return table(["Against", "Its seconds", "kfleet's", "× as fast"], found)
