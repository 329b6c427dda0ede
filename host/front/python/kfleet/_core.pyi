from os import PathLike
from typing import Any

from numpy import float64
from numpy.typing import NDArray

class InputError(ValueError):
    """Bad input, with the command line's message."""

class Results:
    def __init__(self, folder: str | PathLike[str], /) -> None: ...
    def summary_json(self) -> str: ...
    def files(self) -> list[str]: ...
    def file(self, name: str, /) -> bytes: ...
    def table(self, name: str, /) -> dict[str, NDArray[float64] | list[str]]: ...

def run(
    command: str,
    study: str,
    set: list[tuple[str, str]],
    out: str,
    backend: str,
    threads: int,
    resume: bool,
    arrays: list[tuple[str, str, NDArray[float64]]],
    is_full: bool,
    /,
) -> dict[str, Any]: ...
def simulate(
    study: str, set: list[tuple[str, str]], out: str | PathLike[str], logs: int, /
) -> list[str]: ...
def kinds() -> list[tuple[str, str]]: ...
def load_plugin(file: str | PathLike[str], /) -> None:
    """Makes a model known, from its header or its built library. This runs the file's code."""

def version() -> str: ...
