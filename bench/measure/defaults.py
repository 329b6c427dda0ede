"""Each model's default study on all cores, and the share of its analysis."""

from statistics import median

from .bench import CORES, Bench
from .page import number, spread, table


def defaults(bench: Bench) -> str:
    rows = []
    for model in ["heading"] if bench.trial else bench.models:
        whole = [bench.study(model, threads=len(CORES))["seconds"] for _ in range(3)]
        turns = bench.tool("analysis", model)
        # Neighbouring turns share most of the machine's drift.
        added = median(a - b for a, b in zip(turns["with"], turns["without"], strict=True))
        share = added / (median(whole) - added)
        rows.append([model, spread(whole), number(1e3 * added), f"{100 * share:.0f} %"])
    return table(["Study", "Seconds", "Of them analysis, ms", "Which adds"], rows)
