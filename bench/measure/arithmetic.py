"""The instructions of a step, counted by Valgrind, against what the core could do."""

import re
import tempfile
from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from .bench import PRECISIONS, Bench, one_core, output_of
from .page import number, table
from .race import STUDIES

ARITHMETIC = re.compile(r"v?(fn?m(?:add|sub)\d+|add|sub|mul|div|sqrt)p([sd])\s.*%([xy])mm\d+")


@cache
def operations_in(binary: str) -> dict[int, int]:
    """Those of each vector instruction, by its address. A fused multiply-add counts as two."""
    operations = {}
    for line in output_of("objdump", "-d", "--no-show-raw-insn", binary).splitlines():
        address, _, instruction = line.partition(":\t")
        if match := ARITHMETIC.match(instruction):
            lanes = {"x": 16, "y": 32}[match[3]] // {"s": 4, "d": 8}[match[2]]
            operations[int(address, 16)] = lanes * (2 if match[1].startswith("f") else 1)
    return operations


def executed(profile: Path) -> Iterator[tuple[str, str, int, int]]:
    """The binary, function, address and count of each instruction."""
    binary = function = previous = ""
    for line in profile.read_text().splitlines():
        if line.startswith("ob="):
            binary = line[3:]
        elif line.startswith("fn="):
            function = line[3:]
        elif line.startswith("0x") and not previous.startswith("calls="):
            address, count = line.split()
            yield binary, function, int(address, 16), int(count)
        previous = line


def counts_of(bench: Bench, study: str, precision: str, runs: int) -> Counter[str]:
    counts: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        profile = Path(folder, "profile")
        valgrind = ("valgrind", "--tool=callgrind", f"--callgrind-out-file={profile}")
        valgrind_options = "--dump-instr=yes --dump-line=no --compress-pos=no --compress-strings=no"
        sets = (f"precision={precision}", "analysis={runs=0, samples=0}", f"runs={runs}")
        options = [word for one in sets for word in ("--set", one)]
        bench.study(study, *options, under=(*valgrind, *valgrind_options.split()))
        for binary, function, address, count in executed(profile):
            is_noise = "NormalPage" in function
            counts["noise" if is_noise else "filter"] += count
            if not is_noise and binary.startswith(str(bench.build)):
                counts["operations"] += count * operations_in(binary).get(address, 0)
    return counts


def arithmetic(bench: Bench) -> str:
    rows = []
    with one_core():
        peak = bench.tool("peak")
        for study, (runs, steps) in list(STUDIES.items())[-1 if bench.trial else 0 :]:
            # What does not grow with the runs drops out of the difference.
            counts = counts_of(bench, study, "f64", 32) - counts_of(bench, study, "f64", 16)
            operations = counts["operations"] / (16 * steps)
            instructions = counts["filter"] + counts["noise"]
            row = [study, number(operations), number(instructions / (16 * steps))]
            row.append(f"{100 * counts['noise'] / instructions:.0f} %")
            for precision in PRECISIONS:
                found = bench.study(study, "--runs", runs // 4, "--set", f"precision={precision}")
                rate = operations * found["steps_per_second"]
                row.append(f"{number(rate / 1e9)}, {100 * rate / peak[precision]:.0f} %")
            rows.append(row)
    heading = ["Study", "Operations a step", "Instructions a step", "Of them for noise"]
    heading += [f"{p}: GFLOP/s, of {number(peak[p] / 1e9)}" for p in PRECISIONS]
    return table(heading, rows)
