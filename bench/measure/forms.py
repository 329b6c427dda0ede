"""The filter forms: their speed against others, and their NEES on a large map."""

from functools import partial

from .bench import Bench, one_core
from .page import number, table
from .peers import rival
from .race import HEADING, Lap, Rival, race

UNSCENTED = ["filter.kind=unscented"]
IMM = [
    "hypotheses.transition=0.95",
    "hypotheses.vary.filter.sensors.push.noise=[0.5, 2]",
    "analysis.find_cause=false",  # Neither of its modes is the truth.
]
KNOWN_RANGE_BIAS = "sensors.range={bias=0, bias_sigma=0}"


def forms(bench: Bench) -> str:
    def lap(runs: int) -> Lap:
        return Lap(runs, **bench.tool("baseline", "unscented", runs))

    with one_core():
        eigen = Rival("Eigen UKF", ["f64"], partial(lap, 512))
        rows = race(bench, "planar-localization", [eigen], UNSCENTED)
        if not bench.trial:
            from . import filterpy_forms  # It is no dependency of a trial.

            for name, study, form in (
                ("UKF", filterpy_forms.unscented, UNSCENTED),
                ("IMM", filterpy_forms.imm, IMM),
                ("RTS smoother", filterpy_forms.smoother, ["filter.smooth=true"]),
            ):
                rows += race(
                    bench, "tracker", [rival(f"filterpy {name}", ["f64"], study, [64])], form
                )
    return table(HEADING, rows)


def large_maps(bench: Bench) -> str:
    landmarks, runs = (10, 8) if bench.trial else (400, 128)
    world = f"landmarks={{count={landmarks}, radii=[15, 25], nearest=8, detection=1, clutter=0}}"
    keys = [world, "sensors.range.max=inf", "filter={association='identity', gate=1}"]
    keys.append("analysis.find_cause=false")
    rows = []
    for name, *form in (
        ("Extended", "filter.kind=extended"),
        ("With first estimates", "filter.first_estimates=true"),
        ("Invariant", "filter.kind=invariant"),
        ("Extended, with a known range bias", KNOWN_RANGE_BIAS),
        ("Invariant, with a known range bias", KNOWN_RANGE_BIAS, "filter.kind=invariant"),
    )[: 2 if bench.trial else None]:
        sets = [word for key in (*keys, *form) for word in ("--set", key)]
        bench.study("planar-slam", "--runs", 1, *sets)  # It compiles.
        found = bench.study("planar-slam", "--runs", runs, *sets)
        nees = f"{found['nees']['mean']:.2f} ± {found['nees']['high'] - found['nees']['mean']:.2f}"
        rows.append(
            [
                name,
                nees,
                f"{found['nees']['dof']:.0f}",
                number(found["position_rmse"]),
                number(found["seconds"]),
            ]
        )
    return table(["Filter", "NEES", "Of", "Position RMSE, m", "Seconds"], rows)
