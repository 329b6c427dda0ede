import dataclasses
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Protocol

import numpy as np

from kfleet import _core
from kfleet._arrays import Array, arrays_of
from kfleet._equations import keys_of, with_text
from kfleet._keys import toml
from kfleet._result import Result, result_of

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
    readings: Mapping[str, Any] | None = None,
    truth: Any = None,
    full_covariance: bool = False,
    **overrides: Any,
) -> Result:
    """Runs a study: a built-in one's name, a file, or a dict of what a file would hold.

    Other keywords set its keys: `runs=100`, `sensors={"range": {"noise": "5 cm"}}`, or
    `**{"sensors.range.noise": 0.05}`. Without `out`, no file is written.

    `readings` has an array, a data frame or a dict of arrays for each measurement, and `truth` one
    for the states. The filter then runs on those, for one log or many, and keeps its estimates.
    """
    arrays = arrays_of(readings, truth)
    return _run("run", study, overrides, out, backend, threads, resume, arrays, full_covariance)


def tune(
    study: Study,
    /,
    *,
    out: str | os.PathLike[str] | None = None,
    backend: Backend = "auto",
    threads: int = 0,
    resume: bool = False,
    readings: Mapping[str, Any] | None = None,
    truth: Any = None,
    **overrides: Any,
) -> Result:
    """Finds the filter's noise values that fit. It takes what `run` takes."""
    return _run("tune", study, overrides, out, backend, threads, resume, arrays_of(readings, truth))


def simulate(
    study: Study, /, *, out: str | os.PathLike[str], logs: int = 1, **overrides: Any
) -> list[Path]:
    """Writes so many runs as logs for a filter of your own, and returns their folders."""
    for text in _core.simulate(*_source_and_keys(study, overrides), out, max(logs, 0)):
        warnings.warn(text, StudyWarning, stacklevel=2)
    return [Path(out, f"run-{number}") for number in range(logs)]


class StudyFunction(Protocol):
    def __call__(
        self,
        study: Study,
        /,
        *,
        out: str | os.PathLike[str] | None = None,
        threads: int = 0,
        **overrides: Any,
    ) -> Result: ...


def function_for(kind: str, summary: str) -> StudyFunction:
    """The package's function for a kind of study that takes nothing of its own."""

    def perform(
        study: Study,
        /,
        *,
        out: str | os.PathLike[str] | None = None,
        threads: int = 0,
        **overrides: Any,
    ) -> Result:
        return _run(kind, study, overrides, out, "auto", threads, False, [])

    perform.__name__ = perform.__qualname__ = kind
    perform.__module__ = "kfleet"
    perform.__doc__ = f"{summary}, as `kfleet {kind}` does. Other keywords set the study's keys."
    return perform


def cmake_prefix() -> Path:
    """For CMAKE_PREFIX_PATH, to build a model of your own against this package."""
    return Path(__file__).parent


def _run(
    command: str,
    study: Study,
    overrides: Mapping[str, Any],
    out: str | os.PathLike[str] | None,
    backend: Backend,
    threads: int,
    resume: bool,
    arrays: list[Array],
    is_full: bool = False,
) -> Result:
    source, keys = _source_and_keys(study, overrides)
    folder = "" if out is None else os.fspath(Path(out))
    found = _core.run(command, source, keys, folder, backend, threads, resume, arrays, is_full)
    result = result_of(found.pop("results"))
    for text in result.summary["warnings"]:
        warnings.warn(text, StudyWarning, stacklevel=3)
    if not found:
        return result
    # One log has no axis of logs, unless it came with one.
    is_batch = len(found["estimates"]) > 1 or any(array.ndim == 3 for _, _, array in arrays)
    estimates, spreads = (
        found[name] if is_batch else found[name][0] for name in ("estimates", "covariances")
    )
    return dataclasses.replace(
        result,
        times=np.array(found["times"]),
        estimates=estimates,
        estimate_names=tuple(found["columns"]),
        variances=np.diagonal(spreads, axis1=-2, axis2=-1) if is_full else spreads,
        covariances=spreads if is_full else None,
        state_names=tuple(found["states"]),
    )


def _source_and_keys(
    study: Study, overrides: Mapping[str, Any]
) -> tuple[str, list[tuple[str, str]]]:
    keys = list(keys_of(overrides))
    if isinstance(study, Mapping):
        keys = [*keys_of(study), *keys]
        if not any(key.partition(".")[0] == "model" for key, _ in keys):
            raise _core.InputError(
                'model is missing; expected such as {"model": "heading"}, or a dict of equations'
            )
        name = study.get("model")
        study = name if isinstance(name, str) and not {".", "/"} & set(name) else ""
    return os.fspath(study), [(key, toml(value, key)) for key, value in with_text(keys)]
