from os import PathLike

from numpy import float64
from numpy.typing import NDArray

class InputError(ValueError): ...

def run(
    study: str | PathLike[str],
    set: list[tuple[str, str]],
    out: str | PathLike[str],
    backend: str,
    threads: int,
    resume: bool,
    tunes: bool,
    /,
) -> None: ...
def table(folder: str | PathLike[str], name: str, /) -> dict[str, NDArray[float64] | list[str]]: ...
def summary(folder: str | PathLike[str], /) -> str: ...
def load_plugin(file: str | PathLike[str], /) -> None: ...
def version() -> str: ...
