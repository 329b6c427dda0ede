"""What the CUDA back end executes and asks of the runtime, counted under ptxrun."""

import csv
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

from .bench import LEAN_RUNS, Bench, output_of
from .page import number, table
from .states import dense_study

LATIN = 'sweep={design="latin", samples=256, vary={"path.speed"={from=1, to=5}}}'
DRAWN = 'hypotheses={matches="drawn", count=32}'


@dataclass(frozen=True)
class Counts:
    calls: tuple[float, ...]  # Filter launches, blocking calls, and MB copied
    instructions: int  # Counted by warps
    fetched: int  # Bytes


def can_be_taken(bench: Bench) -> bool:
    return (bench.build / "ptxrun/kfleet").exists()


def counts_of(bench: Bench, study: str, *sets: str) -> Counts:
    with tempfile.TemporaryDirectory() as name:
        calls, profile = Path(name, "calls"), Path(name, "profile")
        program = replace(bench, emulated=True).command("kfleet")
        options = [word for key in sets for word in ("--set", key)]
        options += ["--set", "duration=1"] if bench.trial else []
        settings = (f"PTXRUN_CALLS={calls}", f"PTXRUN_PROFILE={profile}")
        output_of(
            "env", *settings, *program, "run", study, "--backend=cuda", "--out", name, *options
        )
        rows = list(csv.DictReader(calls.read_text().splitlines(), delimiter="\t"))
        lines = (line.split("\t") for line in profile.read_text().splitlines())
        instructions = sum(int(cells[2]) for cells in lines if cells[0] != "kernel")
    launches = sum(int(row["count"]) for row in rows if "filter_kernel" in row["call"])
    copied = sum(int(row["bytes"]) for row in rows if "copy" in row["call"])
    fetched = sum(int(row["bytes"]) for row in rows if "to host" in row["call"])
    blocking = sum(int(row["blocking"]) for row in rows)
    return Counts((launches, blocking, copied / 1e6), instructions, fetched)


def calls(bench: Bench) -> str:
    one, two = (counts_of(bench, "slam-in-clutter", DRAWN, f"runs={n}").calls for n in (1, 2))
    studies = {
        "planar-localization, 4,096 runs": counts_of(bench, "planar-localization").calls,
        "A Latin sweep of its `path.speed`, 256 points of one run": counts_of(
            bench, "planar-localization", LATIN, "runs=1"
        ).calls,
        "slam-in-clutter, 32 drawn hypotheses × 256 runs, extrapolated from 1 and 2 runs": [
            first + 255 * (second - first) for first, second in zip(one, two, strict=True)
        ],
    }
    rows = ([name, f"{a:,}", f"{b:,}", number(c)] for name, (a, b, c) in studies.items())
    return table(["Study", "Filter launches", "Blocking calls", "MB copied"], rows)


def instructions(bench: Bench) -> str:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        studies = ["planar-localization", "gnss-ins", "inertial-localization", "planar-slam"]
        studies += [str(dense_study(Path(folder), 16))]
        for study in studies[:1] if bench.trial else studies:
            # A large study has few figures in depth for each run, and the difference of two
            # batches leaves out what is done once.
            sets = ("precision=f32", "analysis={samples=0, runs=0, find_cause=false}")
            one, two = (counts_of(bench, study, *sets, f"runs={n * LEAN_RUNS}") for n in (1, 2))
            steps = LEAN_RUNS * bench.tool("engine", study, "cpu", 1, "runs=1")["steps"]
            each = 32 * (two.instructions - one.instructions) / steps
            rows.append([Path(study).stem, number(each)])
    return table(["Study", "PTX instructions for a filter's step, f32"], rows)
