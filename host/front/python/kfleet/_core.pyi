from os import PathLike
from typing import Any

from numpy import float64
from numpy.typing import NDArray

class InputError(ValueError): ...

def run(
    command: str,
    study: str,
    set: list[tuple[str, str]],
    out: str | PathLike[str],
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
def table(folder: str | PathLike[str], name: str, /) -> dict[str, NDArray[float64] | list[str]]: ...
def summary(folder: str | PathLike[str], /) -> str: ...
def load_plugin(file: str | PathLike[str], /) -> None: ...
def version() -> str: ...
