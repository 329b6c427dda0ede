"""The built programs, and how much work to give them."""

import json
import os
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
PRECISIONS = ("f64", "f32")
LEAN_RUNS = 256  # The fewest for which a study gets a kernel of its own on a GPU
CORES = os.sched_getaffinity(0)


def output_of(*command: object) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
    if done.returncode != 0:
        words = " ".join(map(str, command))
        raise SystemExit(f"error: {words} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


@contextmanager
def one_core() -> Iterator[None]:
    """Holds for the threads and programs that start meanwhile too."""
    os.sched_setaffinity(0, {max(CORES)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, CORES)


@dataclass(frozen=True)
class Bench:
    build: Path
    trial: bool
    emulated: bool = False  # ptxrun stands in for a GPU

    def command(self, path: str) -> tuple[Path, ...]:
        """What starts a program of the build."""
        if not self.emulated:
            return (self.build / path,)
        return (self.build / "ptxrun/tool/ptxrun", self.build / "ptxrun" / Path(path).name)

    @property
    def models(self) -> list[str]:
        found = (ROOT / "models").glob("*/model.hpp")
        return sorted(path.parent.name.replace("_", "-") for path in found)

    def tool(self, name: str, *arguments: object, under: tuple[object, ...] = ()) -> Any:
        return json.loads(output_of(*under, *self.command(f"bench/{name}"), *arguments))

    def study(
        self,
        name: str,
        *options: object,
        threads: int = 1,
        under: tuple[object, ...] = (),
        from_header: bool = False,
    ) -> Any:
        """The summary of `kfleet run`. Its seconds are those of the whole program."""
        tracker = (
            ROOT / "examples/tracker.hpp" if from_header else self.build / "examples/tracker.so"
        )
        program = (self.build / "kfleet", "--plugin", tracker)
        with tempfile.TemporaryDirectory() as folder:
            options += ("--backend", "cpu", "--threads", threads, "--out", folder)
            start = time.perf_counter()
            output_of(*under, *program, "run", name, *options)
            seconds = time.perf_counter() - start
            return json.loads(Path(folder, "summary.json").read_text()) | {"seconds": seconds}
