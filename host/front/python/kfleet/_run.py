import json
import os
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from kfleet import _core
from kfleet._result import Result, load

Study = str | os.PathLike[str] | Mapping[str, Any]
Backend = Literal["auto", "cuda", "cpu", "reference"]


class StudyWarning(UserWarning):
    """What the command line prints as a warning."""


def run(
    study: Study,
    /,
    *,
    out: str | os.PathLike[str] | None = None,
    backend: Backend = "auto",
    threads: int = 0,
    resume: bool = False,
    **overrides: Any,
) -> Result:
    """Runs a study: a built-in one's name, a file, or a dict of what a file would hold.

    Other keywords set its keys: `runs=100`, `sensors={"range": {"noise": "5 cm"}}`, or
    `**{"sensors.range.noise": 0.05}`. Without `out`, no file is kept.
    """
    return _run(study, overrides, out, backend, threads, resume, tunes=False)


def tune(
    study: Study,
    /,
    *,
    out: str | os.PathLike[str] | None = None,
    backend: Backend = "auto",
    threads: int = 0,
    resume: bool = False,
    **overrides: Any,
) -> Result:
    """Finds the filter's noise values that fit. It takes what `run` takes."""
    return _run(study, overrides, out, backend, threads, resume, tunes=True)


def cmake_prefix() -> Path:
    """For CMAKE_PREFIX_PATH, to build a model of your own against this package."""
    return Path(__file__).parent


def _run(
    study: Study,
    overrides: Mapping[str, Any],
    out: str | os.PathLike[str] | None,
    backend: Backend,
    threads: int,
    resume: bool,
    tunes: bool,
) -> Result:
    keys = list(_assignments(overrides))
    if isinstance(study, Mapping):
        if not isinstance(study.get("model"), str):
            raise _core.InputError('model is missing; expected such as {"model": "heading"}')
        keys = [*_assignments(study), *keys]
        study = str(study["model"])
    if resume and out is None:
        raise _core.InputError("resume: expected `out`, the folder of the unfinished study")
    with tempfile.TemporaryDirectory(prefix="kfleet-") as scratch:
        folder = scratch if out is None else out
        _core.run(study, keys, folder, backend, threads, resume, tunes)
        result = load(folder)
    for text in result.summary["warnings"]:
        warnings.warn(text, StudyWarning, stacklevel=3)
    return result


def _assignments(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in table.items():
        if isinstance(value, Mapping) and value:
            yield from _assignments(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", _toml(value, f"{prefix}{name}")


def _toml(value: Any, key: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(_toml(item, key) for item in value)}]"
    if isinstance(value, Mapping) and not value:
        return "{}"
    raise _core.InputError(f"{key}: found {value!r}; expected a number, a text, a flag or a list")
