"""Measures the tables that are asked for, and puts each into the docs."""

import argparse
import re
import shutil
from pathlib import Path

from . import (
    arithmetic,
    counters,
    counts,
    cuda_kernels,
    defaults,
    device,
    forms,
    host,
    logs,
    own_filters,
    page,
    peers,
    race,
    scaling,
    states,
    targets,
)
from .bench import CORES, ROOT, Bench, output_of


def machine(bench: Bench) -> str:
    processor = re.search(r"Model name:\s*(.*)", output_of("env", "LC_ALL=C", "lscpu"))
    compiler = re.search(
        r"CMAKE_CXX_COMPILER:\w+=(.*)", (bench.build / "CMakeCache.txt").read_text()
    )
    assert processor and compiler
    lanes = bench.study("heading", "--runs", 1)["target"]
    version = output_of(compiler[1], "--version").splitlines()[0]
    return f"Measured on {processor[1]}, {len(CORES)} cores with `{lanes}` lanes; {version}."


TABLES = {
    "machine": machine,
    "baselines": race.baselines,
    "targets": targets.targets,
    "peers": peers.peers,
    "equations": own_filters.equations,
    "arrays": own_filters.arrays,
    "forms": forms.forms,
    "large-maps": forms.large_maps,
    "arithmetic": arithmetic.arithmetic,
    "scaling": scaling.scaling,
    "states": states.states,
    "maps": counters.maps,
    "defaults": defaults.defaults,
    "program": counters.program,
    "host": host.host,
    "first-use": host.first_use,
    "logs": logs.logs,
    "kernels": cuda_kernels.kernels,
    "calls": counts.calls,
    "instructions": counts.instructions,
    "cuda": device.cuda,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench/run")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--trial", action="store_true", help="little work, and the docs left alone")
    parser.add_argument("--ptxrun", action="store_true", help="a trial of `cuda` without a GPU")
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    given = parser.parse_args()
    if unknown := set(given.tables) - set(TABLES):
        parser.error(f"there is no table '{unknown.pop()}'; expected {', '.join(TABLES)}")

    bench = Bench(given.build.resolve(), given.trial or given.ptxrun, given.ptxrun)
    if given.ptxrun and given.tables != ["cuda"]:
        parser.error("--ptxrun serves the table `cuda` alone")
    needs_ptxrun = given.ptxrun or {"calls", "instructions"} & set(given.tables)
    if needs_ptxrun and not counts.can_be_taken(bench):
        parser.error("this needs a build with KFLEET_PTXRUN; see docs/development.md")
    can_run = {
        "peers": not bench.trial,
        "arrays": not bench.trial,
        "kernels": cuda_kernels.are_built(bench),
        "calls": counts.can_be_taken(bench),
        "instructions": counts.can_be_taken(bench),
        "first-use": counts.can_be_taken(bench) or device.is_there(bench),
        "cuda": device.is_there(bench),
    }
    docs = ROOT / "docs/performance.md"
    if bench.trial:
        docs = Path(shutil.copy(docs, bench.build))
    for name in given.tables or [name for name in TABLES if can_run.get(name, True)]:
        text = TABLES[name](bench)
        print(f"\n{name}\n{text}", flush=True)
        page.replace(docs, name, text)


main()
