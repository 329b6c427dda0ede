"""Work for which there is a target besides those against the baselines' batches."""

from collections.abc import Callable
from statistics import median
from time import perf_counter

from .bench import Bench, one_core, output_of
from .page import spread, table


def targets(bench: Bench) -> str:
    turns = 1 if bench.trial else 5

    def ratios(theirs: Callable[[], float], ours: Callable[[], float]) -> str:
        return spread([theirs() / ours() for _ in range(turns)])

    def one_instance() -> float:
        found = bench.tool("engine", "planar-localization", "cpu", 1, "runs=1")
        return float(median(found["seconds"]) / found["steps"])

    def eigen_step() -> float:
        return float(bench.tool("baseline", "planar-localization", 256)["seconds"]) / 256 / 600

    def budget() -> float:
        start = perf_counter()
        folder = bench.build / "bench-budget"
        output_of(
            bench.build / "kfleet", "budget", "aided-ins", "--set", "budget.runs=0", "--out", folder
        )
        return perf_counter() - start

    def its_runs() -> float:
        return float(bench.study("aided-ins", "--runs", 64 if bench.trial else 4096)["seconds"])

    def tracker(shares: str) -> float:
        options = ("--runs", 256 if bench.trial else 131072, "--set")
        return float(
            bench.study("tracker", *options, f"filter.share_covariance={shares}")["seconds"]
        )

    with one_core():
        rows = [
            [
                "One planar instance, f64, without its plan and files",
                "Eigen baseline",
                ratios(eigen_step, one_instance),
            ],
            [
                "The tracker, f64, with one covariance for all",
                "One for each run",
                ratios(lambda: tracker("false"), lambda: tracker("true")),
            ],
            [
                "The budget of aided-ins, without its check",
                "Its 4,096 runs",
                ratios(its_runs, budget),
            ],
        ]
    return table(["Work", "Against", "× as fast"], rows)
