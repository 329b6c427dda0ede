"""kfleet against others on the same study, in turns on one core."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import sqrt
from statistics import median

from .bench import PRECISIONS, Bench, one_core
from .page import number, spread, table


@dataclass(frozen=True)
class Lap:
    runs: int
    seconds: float
    nees: float
    sigma: float  # The sigma of the first state at the end

    @property
    def per_run(self) -> float:
        return self.seconds / self.runs


@dataclass(frozen=True)
class Rival:
    name: str
    precisions: Sequence[str]  # Those of kfleet that it is set against
    lap: Callable[[], Lap]


# kfleet's runs, and the steps of each
STUDIES = {
    "planar-localization": (32768, 600),
    "inertial-localization": (4096, 10000),
    "gnss-ins": (4096, 6000),
    "tracker": (131072, 600),
}
BASELINE_RUNS = {"planar-localization": 2048, "inertial-localization": 128, "gnss-ins": 256}
HEADING = ("Study", "Against", "Its ns a step", "kfleet in", "ns a step", "× as fast", "NEES, both")


def check_agreement(
    name: str, ours: Lap, theirs: Lap, nees_spread: float, sigma_spread: float = 0
) -> None:
    """The noise differs, so the means may by four standard errors, from their spread over runs.

    σ's spread is a share of it. Without a map there is hardly any, and σ may differ by 1 %.
    """
    errors = 4 * sqrt(1 / ours.runs + 1 / theirs.runs)
    same_nees = abs(ours.nees - theirs.nees) < errors * nees_spread
    same_sigma = abs(ours.sigma / theirs.sigma - 1) < max(0.01, errors * sigma_spread)
    if not (same_nees and same_sigma):
        raise SystemExit(f"error: {name} does other work than kfleet: {theirs} against {ours}")


def race(
    bench: Bench, study: str, rivals: Sequence[Rival], form: Sequence[str] = ()
) -> list[list[str]]:
    """`form` has the keys that choose how kfleet filters. A smoother's own figures are compared."""
    runs, steps = STUDIES[study]
    runs = 256 if bench.trial else runs
    ours: dict[str, list[Lap]] = {
        precision: [] for rival in rivals for precision in rival.precisions
    }
    options = [word for key in form for word in ("--set", key)]
    theirs: list[list[Lap]] = [[] for _ in rivals]
    for _ in range(1 if bench.trial else 5):
        for precision in ours:
            run = partial(
                bench.study,
                study,
                *options,
                "--precision",
                precision,
                from_header=bool(form) and study == "tracker",
            )
            if form:
                run("--runs", 1)  # It compiles.
            found = run("--runs", runs)
            found |= found.get("smoothed", {})
            sigma = next(iter(found["states"].values()))["final_sigma"]
            ours[precision].append(Lap(runs, found["seconds"], found["nees"]["mean"], sigma))
        for laps, rival in zip(theirs, rivals, strict=True):
            laps.append(rival.lap())
    run_sigma = (found["nees"]["high"] - found["nees"]["mean"]) / 1.96 * sqrt(runs)

    def nanoseconds(laps: list[Lap]) -> str:
        return number(1e9 * median(lap.per_run for lap in laps) / steps)

    rows = []
    for laps, rival in zip(theirs, rivals, strict=True):
        for precision in rival.precisions:
            own = ours[precision]
            check_agreement(rival.name, own[0], laps[0], run_sigma)
            ratios = [b.per_run / a.per_run for a, b in zip(own, laps, strict=True)]
            times = [nanoseconds(laps), precision, nanoseconds(own), spread(ratios)]
            rows.append([study, rival.name, *times, f"{own[0].nees:.2f}, {laps[0].nees:.2f}"])
    return rows


def baselines(bench: Bench) -> str:
    def lap(study: str, runs: int) -> Lap:
        return Lap(runs, **bench.tool("baseline", study, runs))

    rows = []
    with one_core():
        for study, runs in BASELINE_RUNS.items():
            rows += race(bench, study, [Rival("Eigen, f64", PRECISIONS, partial(lap, study, runs))])
    return table(HEADING, rows)
