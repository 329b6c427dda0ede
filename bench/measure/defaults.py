"""Each model's default study on all cores, and the share of its analysis."""

from statistics import median

from .bench import CORES, Bench
from .page import number, spread, table


def defaults(bench: Bench) -> str:
    rows = []
    for model in ["heading"] if bench.trial else bench.models:
        whole = [bench.study(model, threads=len(CORES))["seconds"] for _ in range(3)]
        found = bench.tool("analysis", model)
        parts = [found["in_the_runs"], found["after_the_runs"]]
        share = sum(parts) / (median(whole) - sum(parts))
        times = [number(1e3 * part) for part in parts]
        rows.append([model, spread(whole), *times, f"{100 * share:.0f} %"])
    return table(["Study", "Seconds", "Analysis in the runs, ms", "After them", "Both add"], rows)
