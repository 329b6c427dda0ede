"""A GPU against the reference, all cores and its rivals, in a report that outlives a failure."""

import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any

from . import gpu_rivals
from .bench import CORES, LEAN_RUNS, PRECISIONS, ROOT, Bench
from .page import number, table
from .scaling import ALLOWED
from .states import dense_study

HEADING = ("Study", "", "Runs", "GPU", "Its kernels", "All cores", "× all cores", "NEES differs by")
RIVALS_HEADING = ("Study", "", "Against", "Its rate", "kfleet's", "× as fast")


@dataclass(frozen=True)
class Work:
    study: str | Path
    runs: int  # Enough to fill a device

    @property
    def name(self) -> str:
        return Path(self.study).stem


@dataclass(frozen=True)
class Rates:
    """In millions of steps a second."""

    whole: float
    in_kernels: float


def is_there(bench: Bench) -> bool:
    try:
        bench.tool("engine", "heading", "cuda", 1, "runs=1", "duration=1")
    except SystemExit:
        return False
    return True


def transcript(*command: object) -> tuple[bool, str]:
    """Whether it succeeded, and what it said, as a block of Markdown."""
    try:
        done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
        succeeded, said = done.returncode == 0, done.stdout + done.stderr
    except OSError as error:
        succeeded, said = False, str(error)
    return succeeded, "".join(f"    {line}\n" for line in said.splitlines())


def machine(bench: Bench) -> str:
    listed = transcript(*bench.command("kfleet"), "list")[1]
    commands = (
        (*bench.command("kfleet"), "--version"),
        ("git", "-C", ROOT, "describe", "--always", "--dirty"),
        ("nvidia-smi", "--query-gpu=name,driver_version,power.limit", "--format=csv"),
        ("nvcc", "--version"),
        ("grep", "--max-count=1", "model name", "/proc/cpuinfo"),
    )
    return "\n".join([listed.rpartition("Back ends\n")[2], *(transcript(*c)[1] for c in commands)])


def works_of(bench: Bench, folder: Path) -> list[Work]:
    if bench.trial:
        return [Work(model, LEAN_RUNS) for model in gpu_rivals.BY_HAND]
    return [
        *(Work(model, 2**15 if model.endswith("slam") else 2**17) for model in bench.models),
        Work(ROOT / "bench/cuda/tracker.toml", 2**17),
        *(Work(dense_study(folder, states), 2**20 // states) for states in (8, 16, 32, 64)),
    ]


def timed(bench: Bench, work: Work, precision: str, backend: str, runs: int) -> Any:
    sets = [f"runs={runs}", f"precision={precision}", *(["duration=0.3"] if bench.trial else [])]
    return bench.tool("engine", work.study, backend, len(CORES), *sets)


def rate_in(found: Any, runs: int, times: str = "seconds") -> float:
    return float(1e-6 * runs * found["steps"] / median(found[times]))


def difference_from_the_cpu(bench: Bench, work: Work, precision: str) -> float:
    """On the same few runs. It also compiles the kernels that are timed later."""
    ours, theirs = (timed(bench, work, precision, name, LEAN_RUNS) for name in ("cuda", "cpu"))
    return float(abs(ours["nees_per_dof"] / theirs["nees_per_dof"] - 1))


class Report:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.path = bench, bench.build / "cuda-report.md"
        self.started = time.monotonic()
        self.parts = [f"# kfleet on a GPU, {date.today()}", machine(bench)]
        self.failures: list[str] = []
        self.rows: list[list[str]] = []
        self.races: list[list[str]] = []
        self.rates: dict[tuple[str, str], Rates] = {}

    def tables(self) -> str:
        units = "Rates are in millions of steps a second."
        return "\n\n".join([units, table(HEADING, self.rows), table(RIVALS_HEADING, self.races)])

    def save(self) -> None:
        took = f"This took {time.monotonic() - self.started:.0f} s."
        failures = "\n\n".join(self.failures) or "None."
        parts = [*self.parts, "## Speed", self.tables(), took, "## Failures", failures]
        self.path.write_text("\n\n".join(parts) + "\n")

    def attempt(self, part: Callable[[], None]) -> None:
        try:
            part()
        except SystemExit as error:
            self.failures.append(str(error))
        self.save()

    def time_work(self, work: Work, precision: str, compared: Callable[[], float]) -> None:
        difference = compared()
        if not difference < ALLOWED[precision]:
            self.failures.append(f"{work.name} in {precision} differs by {difference:.0e}")
        device = timed(self.bench, work, precision, "cuda", work.runs)
        rates = Rates(rate_in(device, work.runs), rate_in(device, work.runs, "kernel_seconds"))
        self.rates[work.name, precision] = rates
        runs = max(work.runs // 16, LEAN_RUNS)
        cores = rate_in(timed(self.bench, work, precision, "cpu", runs), runs)
        figures = map(number, (rates.whole, rates.in_kernels, cores, rates.whole / cores))
        self.rows.append([work.name, precision, f"{work.runs:,}", *figures, f"{difference:.0e}"])

    def race(self, rivals: Iterator[gpu_rivals.Rival]) -> None:
        for rival in rivals:
            if rates := self.rates.get((rival.study, rival.precision)):
                ours = rates.in_kernels if rival.is_a_kernel_alone else rates.whole
                figures = map(number, (rival.rate, ours, ours / rival.rate))
                self.races.append([rival.study, rival.precision, rival.name, *figures])

    def measure(self, folder: Path) -> None:
        bench = self.bench
        cases = list(product(works_of(bench, folder), PRECISIONS))
        # All that compiles is done side by side, before anything is timed.
        with ThreadPoolExecutor(len(CORES)) as pool:
            only = ["line-localization"] if bench.trial else []
            check = pool.submit(transcript, *bench.command("kfleet"), "check", *only)
            compared = [pool.submit(difference_from_the_cpu, bench, *case) for case in cases]
        agrees, said = check.result()
        self.parts += ["## Agreement with the reference", said]
        self.failures += [] if agrees else ["`kfleet check` failed"]
        for case, difference in zip(cases, compared, strict=True):
            self.attempt(partial(self.time_work, *case, difference.result))
        self.attempt(partial(self.race, gpu_rivals.by_hand(bench, folder)))
        if not bench.trial:
            self.attempt(partial(self.race, gpu_rivals.in_python("cuda", 2**17)))


def cuda(bench: Bench) -> str:
    report = Report(bench)
    if bench.emulated:
        report.parts.append("**ptxrun stood in for the GPU, so the times mean nothing.**")
    if is_there(bench):
        with tempfile.TemporaryDirectory() as folder:
            report.measure(Path(folder))
    else:
        said = transcript(*bench.command("bench/engine"), "heading", "cuda", 1)[1]
        report.failures.append(said.strip())
    report.save()
    print(f"Please send us {report.path}")
    if report.failures:
        raise SystemExit("\n".join(report.failures))
    return f"{report.parts[1]}\n{report.tables()}"
