"""What the host spends beside the filters, and how long a first result takes."""

import re
import tempfile
import time
from pathlib import Path
from statistics import median

from .bench import LEAN_RUNS, ROOT, Bench, one_core, output_of
from .counts import can_be_taken, counts_of
from .page import number, spread, table

PLANAR = "planar-localization"
STEPS = 600  # The steps of its default study


def latin(points: int) -> str:
    vary = '{"sensors.range.noise"={from=0.05, to=0.5}}'
    return f'sweep={{design="latin", samples={points}, vary={vary}}}'


def added(bench: Bench, few: list[str], many: list[str], count: int) -> dict[str, float]:
    """Nanoseconds for each of `count` more, which leaves out what a study does once."""
    with one_core():
        first, second = (bench.tool("host", PLANAR, *keys) for keys in (few, many))
    return {key: 1e9 * (second[key] - first[key]) / count for key in first}


def of_runs(bench: Bench, count: int, *keys: str) -> dict[str, float]:
    return added(bench, [f"runs={count}", *keys], [f"runs={5 * count}", *keys], 4 * count)


def fetched_for_a_run(bench: Bench, duration: int) -> float:
    few, many = (
        counts_of(bench, PLANAR, f"runs={runs}", f"duration={duration}").fetched
        for runs in (2 * LEAN_RUNS, 6 * LEAN_RUNS)
    )
    return (many - few) / (4 * LEAN_RUNS)


def host(bench: Bench) -> str:
    scale = 1 if bench.trial else 64
    points = 1024 * scale
    short_sweep = ("runs=1", "duration=0.1")
    serial_run, serial_point, steps = [], [], []
    for _ in range(1 if bench.trial else 5):
        short = of_runs(bench, 8192 * scale, "duration=0.1")
        whole = of_runs(bench, 64 * scale)
        swept = added(
            bench, [*short_sweep, latin(points)], [*short_sweep, latin(9 * points)], 8 * points
        )
        serial_run.append(short["serial"])
        serial_point.append(swept["serial"])
        steps.append(short["seconds"] / (whole["seconds"] / STEPS))
    rows = [
        ["The part that only one thread can do, ns for each run", spread(serial_run), 15],
        ["The same for each point of a sweep", spread(serial_point), 100],
        ["A run of one step with its row of `runs.csv`, in steps", spread(steps), 12],
    ]
    for duration in (1, 60) if can_be_taken(bench) else ():
        each = number(fetched_for_a_run(bench, duration))
        rows.append([f"Bytes fetched from a device for each run of {duration} s", each, 80])
    return table(["Cost", "Found", "At most"], rows)


def seconds_of_first_use(bench: Bench, study: str, backend: str) -> float:
    """What the first command takes longer than the second."""
    on_a_device = backend == "cuda" and can_be_taken(bench)
    program = Bench(bench.build, bench.trial, on_a_device).command("kfleet")
    with tempfile.TemporaryDirectory() as folder:
        options = ("--backend", backend, "--runs", LEAN_RUNS, "--set=duration=1", "--out", folder)
        laps = []
        for _ in range(2):
            start = time.perf_counter()
            output_of("env", f"KFLEET_CACHE={folder}/cache", *program, "run", study, *options)
            laps.append(time.perf_counter() - start)
    return laps[0] - laps[1]


def first_use(bench: Bench) -> str:
    pendulum = re.search(
        r"^# pendulum.toml$.*?(?=^```)", (ROOT / "README.md").read_text(), re.M | re.S
    )
    assert pendulum
    laps = range(1 if bench.trial else 3)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        study = Path(folder, "pendulum.toml")
        study.write_text(pendulum[0])
        turns = [
            [seconds_of_first_use(bench, str(study), on) for on in ("cpu", "cuda")] for _ in laps
        ]
    cpu, gpu = (number(median(side)) for side in zip(*turns, strict=True))
    rows.append(["The pendulum, in equations", cpu, gpu, spread([b / a for a, b in turns])])
    for model in () if bench.trial else (PLANAR, "gnss-ins", "planar-slam"):
        rows.append([model, "Comes built", number(seconds_of_first_use(bench, model, "cuda")), ""])
    return table(["Study", "For the CPU, s", "For a GPU, s", "× the CPU's"], rows)
