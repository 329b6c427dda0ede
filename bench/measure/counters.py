"""The tables of the programs that use Google Benchmark."""

from collections import defaultdict
from math import nan, sqrt

from .bench import Bench
from .page import number, spread, table
from .race import Lap, check_agreement


def repetitions(bench: Bench, program: str, in_a_trial: str) -> dict[str, dict[str, list[float]]]:
    """Each benchmark's counters, with a value for each repetition."""
    chosen = f"--benchmark_filter={in_a_trial if bench.trial else 'all'}"
    found: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for run in bench.tool(program, "--benchmark_format=json", chosen)["benchmarks"]:
        if run["run_type"] == "iteration":
            # The counters follow the fields of Google Benchmark's own.
            for counter, value in list(run.items())[list(run).index("time_unit") + 1 :]:
                found[run["name"].partition("/iterations")[0]][counter].append(value)
    return found


def checked_nees(landmarks: str, counters: dict[str, list[float]]) -> list[str]:
    found = {key: values[0] for key, values in counters.items()}
    runs = int(found["runs"])
    ours, theirs = (
        Lap(runs, nan, found[f"{side}nees"], found[f"{side}sigma"]) for side in ("", "baseline_")
    )
    spreads = found["half_width"] / 1.96 * sqrt(runs), found["sigma_spread"]
    check_agreement(f"the baseline with {landmarks} landmarks", ours, theirs, *spreads)
    return [f"{ours.nees:.2f} ± {found['half_width']:.2f}", f"{theirs.nees:.2f}"]


def maps(bench: Bench) -> str:
    found = repetitions(bench, "maps", "landmarks:10/")
    rows = []
    for name, race in found.items():
        if name.startswith("map_race"):
            landmarks = f"{int(name.partition(':')[2]):,}"
            times = [spread(race[key]) for key in ("us_per_step", "speedup")]
            memory = [number(race[key][0]) for key in ("MB", "baseline_MB")]
            nees = checked_nees(landmarks, found[name.replace("map_race", "map_statistics")])
            rows.append([landmarks, *times, *memory, *nees])
    heading = ["Landmarks", "µs a step", "× baseline", "MB", "Baseline's", "NEES", "Baseline's"]
    return table(heading, rows)


def program(bench: Bench) -> str:
    rows = []
    for name, found in repetitions(bench, "program", "start").items():
        figures = [
            f"{key} {spread(values) if len(values) > 1 else number(values[0])}"
            for key, values in found.items()
        ]
        rows.append([name, "; ".join(figures)])
    return table(["Benchmark", "Figures"], rows)
