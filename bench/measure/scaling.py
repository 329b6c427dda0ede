"""Every model on every back end, from one instance to a million."""

from dataclasses import dataclass
from statistics import median

from .bench import CORES, PRECISIONS, Bench
from .page import number, table

SIZES = (1, 100, 10_000, 1_000_000)
STEPS_IN_A_CELL = 2_000_000
LEAST_STEPS = 10
# Back ends share their noise, so that only rounding is between them.
ALLOWED = {"f64": 1e-5, "f32": 1e-2}


@dataclass(frozen=True)
class Cell:
    nanoseconds: float  # A step
    nees_per_dof: float

    def difference(self, other: "Cell") -> float:
        return abs(self.nees_per_dof / other.nees_per_dof - 1)


class Grid:
    """One model's default study, cut short so that large batches take seconds."""

    def __init__(self, bench: Bench, model: str) -> None:
        self.bench, self.model = bench, model
        self.sizes = SIZES[:2] if bench.trial else SIZES
        whole = bench.tool("engine", model, "cpu", 1, "runs=1")
        self.duration, self.steps = whole["duration"], whole["steps"]

    def cell(self, backend: str, precision: str, threads: int, runs: int, steps: int = 0) -> Cell:
        steps = steps or (200 if self.bench.trial else max(STEPS_IN_A_CELL // runs, LEAST_STEPS))
        duration = self.duration * min(1, steps / self.steps)
        sets = (f"runs={runs}", f"precision={precision}", f"duration={duration}")
        found = self.bench.tool("engine", self.model, backend, threads, *sets)
        return Cell(1e9 * median(found["seconds"]) / (runs * found["steps"]), found["nees_per_dof"])

    def check(self, ours: Cell, other: Cell, precision: str) -> None:
        if not ours.difference(other) < ALLOWED[precision]:
            raise SystemExit(f"error: {self.model} in {precision} gives {ours}, but {other}")


def scaling(bench: Bench) -> str:
    rows = []
    for model in bench.models:
        grid = Grid(bench, model)
        reference = grid.cell("reference", "f64", 1, 16, 200)
        for precision in PRECISIONS:
            grid.check(grid.cell("cpu", precision, 1, 16, 200), reference, precision)
            cells = [number(reference.nanoseconds) if precision == "f64" else ""]
            for runs in grid.sizes:
                one, every = (grid.cell("cpu", precision, cores, runs) for cores in (1, len(CORES)))
                grid.check(one, every, "f64")
                cells.append(f"{number(one.nanoseconds)} / {number(every.nanoseconds)}")
            rows.append([model, precision, *cells])
    return table(["Model", "", "`reference`", *(f"`cpu`, {n:,}" for n in grid.sizes)], rows)
