"""A GPU against the reference and against all cores, in a report that is kept whatever fails."""

import subprocess
from collections.abc import Iterator
from datetime import date

from .bench import CORES, PRECISIONS, ROOT, Bench
from .page import number, table
from .scaling import ALLOWED, STEPS_IN_A_CELL, Grid

HEADING = (
    "Model",
    "",
    "Runs",
    "Steps",
    "GPU, ns a step",
    "In its kernels",
    "All cores",
    "× all cores",
    "NEES differs by",
)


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


def rows_of(bench: Bench, model: str, failures: list[str]) -> Iterator[list[str]]:
    grid = Grid(bench, model)
    for precision in PRECISIONS:
        for runs in (1, 5) if bench.trial else (10**power for power in range(7)):
            # Long enough that a device's launches and copies weigh as they do in a study.
            steps = min(grid.steps, 20 if bench.trial else max(20 * STEPS_IN_A_CELL // runs, 20))
            device = grid.cell("cuda", precision, len(CORES), runs, steps)
            cores = grid.cell("cpu", precision, len(CORES), runs, steps)
            difference = f"{device.difference(cores):.0e}"
            if not device.difference(cores) < ALLOWED[precision]:
                failures.append(f"{model} in {precision} at {runs:,} runs differs by {difference}")
            times = (device.nanoseconds, device.in_kernels, cores.nanoseconds)
            figures = map(number, (*times, cores.nanoseconds / device.nanoseconds))
            yield [model, precision, f"{runs:,}", f"{steps:,}", *figures, difference]


def cuda(bench: Bench) -> str:
    path = bench.build / "cuda-report.md"
    parts = [f"# kfleet on a GPU, {date.today()}", machine(bench)]
    failures: list[str] = []
    rows: list[list[str]] = []

    def save() -> None:
        speed = ["## Speed", table(HEADING, rows), "## Failures", "\n\n".join(failures) or "None."]
        path.write_text("\n\n".join(parts + speed) + "\n")

    if bench.emulated:
        parts.append("**ptxrun stood in for the GPU, so the times mean nothing.**")
    if is_there(bench):
        only = ["line-localization"] if bench.trial else []
        agrees, said = transcript(*bench.command("kfleet"), "check", *only)
        parts += ["## Agreement with the reference", said]
        failures += [] if agrees else ["`kfleet check` failed"]
        for model in bench.models:
            try:
                for row in rows_of(bench, model, failures):
                    rows.append(row)
                    save()
            except SystemExit as error:
                failures.append(str(error))
    else:
        failures.append(transcript(*bench.command("bench/engine"), "heading", "cuda", 1)[1].strip())
    save()
    print(f"Please send us {path}")
    if failures:
        raise SystemExit("\n".join(failures))
    return f"{parts[1]}\n{table(HEADING, rows)}"
