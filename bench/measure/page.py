"""Markdown tables, and their places in the docs."""

import re
from collections.abc import Iterable, Sequence
from math import floor, log10
from pathlib import Path
from statistics import median


def number(value: float) -> str:
    """To three digits, without an exponent."""
    places = 2 - floor(log10(abs(value))) if value else 0
    return f"{round(value, places):,.{max(places, 0)}f}"


def spread(values: Sequence[float]) -> str:
    return f"{number(median(values))} ({number(min(values))}–{number(max(values))})"


def table(heading: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (heading, *rows)]
    return "\n".join([lines[0], "|---" * len(heading) + "|", *lines[1:]])


def replace(page: Path, name: str, text: str) -> None:
    start, end = f"<!-- bench/run {name} -->", "<!-- end -->"
    block = f"{start}\n\n{text}\n\n{end}"
    changed, places = re.subn(f"{start}.*?{end}", lambda _: block, page.read_text(), flags=re.S)
    if places != 1:
        raise SystemExit(f"error: {page} has {places} places for the table '{name}'; expected 1")
    page.write_text(changed)
