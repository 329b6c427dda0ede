"""What ptxas says of each general CUDA kernel, and the occupancy that follows on sm_80."""

import re
import subprocess
from math import ceil
from pathlib import Path

from .bench import PRECISIONS, Bench
from .page import table

PLAN = r"// instances (\d+), shared bytes (\d+)"


def occupancy(registers: int, shared_bytes: int) -> float:
    """Of blocks of one warp. A multiprocessor holds 64 warps, 32 blocks, 4 × 16,384 registers and
    164 KiB, of which each block takes one more than it asks for."""
    by_registers = 4 * (16384 // (256 * ceil(registers / 8)))
    by_memory = 164 * 1024 // (128 * ceil(shared_bytes / 128) + 1024)
    return min(32, by_registers, by_memory) / 64


def folder_of(bench: Bench, model: str) -> Path:
    return bench.build / "models" / model.replace("-", "_")


def are_built(bench: Bench) -> bool:
    return (folder_of(bench, "heading") / "kernels.ptx").exists()


def kernels(bench: Bench) -> str:
    if not are_built(bench):
        raise SystemExit("error: this table needs nvcc, and a list such as 80 in KFLEET_GPUS")
    rows = []
    for model in ["heading", "planar-slam"] if bench.trial else bench.models:
        file = folder_of(bench, model) / "kernels.ptx"
        ptxas = ["ptxas", "-arch=sm_80", "-v", "-o", "/dev/null", str(file)]
        done = subprocess.run(ptxas, capture_output=True, text=True)
        if done.returncode != 0:
            raise SystemExit(f"error: this table needs PTX that sm_80 can run:\n{done.stderr}")
        ptx, report = file.read_text(), done.stderr
        for precision, letter in zip(PRECISIONS, "df", strict=True):
            pattern = rf"\.entry (\w+filter_kernel\w+{letter}EEvNS_5Slice\w+)\(.*?{PLAN}"
            name, *plan = re.findall(pattern, ptx, re.S)[0]
            team, shared = 32 // int(plan[0]), int(plan[1])
            pattern = rf"'{name}' for 'sm_80'.*?(\d+) bytes spill stores.*?Used (\d+) registers"
            spilled, registers = map(int, re.findall(pattern, report, re.S)[0])
            share = f"{100 * occupancy(registers, shared):.1f} %"
            rows.append([model, precision, team, registers, f"{shared:,}", share, f"{spilled:,}"])
    heading = ["Model", "", "Threads a filter", "Registers", "Shared bytes a block", "Occupancy"]
    return table([*heading, "Spill stores, bytes"], rows)
