"""The tables of the programs that use Google Benchmark."""

from collections import defaultdict

from .bench import Bench
from .page import number, spread, table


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


def maps(bench: Bench) -> str:
    rows = [
        [
            f"{int(name.partition(':')[2]):,}",
            *(spread(found[key]) for key in ("us_per_step", "speedup")),
            *(number(found[key][0]) for key in ("MB", "baseline_MB", "nees", "baseline_nees")),
        ]
        for name, found in repetitions(bench, "maps", "landmarks:10/").items()
    ]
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
