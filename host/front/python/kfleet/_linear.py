"""A linear filter from its matrices, as filterpy and the textbooks have them."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kfleet._arrays import TIMES, columns_of
from kfleet._core import InputError
from kfleet._result import Result
from kfleet._run import run

Matrix = NDArray[np.float64]


def linear_study(
    F: ArrayLike,
    Q: ArrayLike,
    H: ArrayLike,
    R: ArrayLike,
    x0: ArrayLike,
    P0: ArrayLike,
    *,
    B: ArrayLike | None = None,
    dt: float = 1,
    steps: int = 100,
) -> dict[str, Any]:
    """The study of x ← F x + B u + w and z = H x + v, where w has the covariance Q and v has R.

    The state is `x`, the input `u`, and the measurement and its sensor are `z`. Q, R and P0 may be
    singular, and may be a number or a vector for the diagonal.
    """
    start = _numbers("x0", x0).ravel()
    n = start.size
    reads = _matrix("H", H, None, n)
    q, p = _square("Q", Q, n), _square("P0", P0, n)
    r = _square("R", R, len(reads))
    if not (dt > 0 and steps >= 1):
        raise InputError(f"found dt = {dt} and steps = {steps}; expected both above zero")
    parameters: dict[str, list[float]] = {}
    inputs = {"w": _space(n)}
    step = f"next(x) = {_sparse('F', _matrix('F', F, n, n), parameters)} * x + w"
    sensors: dict[str, Any] = {"w": {"covariance": q}, "z": {"covariance": r}}
    if B is not None:
        drives = _numbers("B", B)
        drives = _matrix("B", drives[:, None] if drives.ndim == 1 else drives, n, None)
        step += f" + {_sparse('B', drives, parameters)} * u"
        inputs["u"], sensors["u"] = _space(drives.shape[1]), {"noise": 0}
    reading = f"z = {_sparse('H', reads, parameters)} * x"
    sigma = np.sqrt(np.diag(p))
    scale = np.where(sigma > 0, sigma, 1)
    correlation = p / np.outer(scale, scale)
    np.fill_diagonal(correlation, 1)
    return {
        "duration": steps * dt,
        "rates": {"step": 1 / dt, "z": 1 / dt, "score": 1 / dt},
        "initial_state": {"x": start},
        "initial_sigma": {"x": sigma},
        "initial_correlation": {"x": correlation},
        "model": {
            "name": "linear",
            "states": {"x": _space(n)},
            "parameters": parameters,
            "process": {"inputs": inputs, "equations": step},
            "measurements": {"z": {"sensors": {"z": _space(len(reads))}, "equations": reading}},
        },
        "sensors": sensors,
    }


def linear(
    F: ArrayLike,
    Q: ArrayLike,
    H: ArrayLike,
    R: ArrayLike,
    x0: ArrayLike,
    P0: ArrayLike,
    *,
    z: Any = None,
    B: ArrayLike | None = None,
    u: Any = None,
    dt: float = 1,
    steps: int = 100,
    **options: Any,
) -> Result:
    """Runs `linear_study`: as a simulation, or on the readings `z` of one log or of many.

    Each row is a predict and then an update. Timestamps only order the rows, unless they are `dt`
    apart with gaps, through which the filter then predicts. Other keywords are those of `run`.
    """
    study = linear_study(F, Q, H, R, x0, P0, B=B, dt=dt, steps=steps)
    if u is not None and (B is None or z is None):
        raise InputError("u: expected B and z too; a simulation takes inputs={'u': {'mean': …}}")
    if z is None:
        return run(study, **options)
    reads = study["model"]["measurements"]["z"]["sensors"]["z"]["size"]
    readings = {"z": _rows_of(z, reads)}
    if u is not None:
        readings["step"] = {"u": _rows_of(u, study["model"]["process"]["inputs"]["u"]["size"])}
    columns = columns_of("z", readings["z"])
    stamps = [columns.pop(name) for name in list(columns) if name.lower() in TIMES]
    if not stamps or stamps[0].ndim != 1:
        return run(study, readings=readings, **options)
    order = np.argsort(stamps[0], kind="stable")
    gaps = np.diff(stamps[0][order]) / dt
    if gaps.size > 0 and abs(gaps.min() - 1) < 0.1 and gaps.max() > 1.5:
        readings["z"] = _with_a_name(columns, "z") | {"time": stamps[0]}
        return run(study, readings=readings, **options)
    readings["z"] = {name: _in_order(a, order) for name, a in _with_a_name(columns, "z").items()}
    if u is not None:
        readings["step"]["u"] = _in_order(np.asarray(readings["step"]["u"]), order)
    if (truth := options.get("truth")) is not None:
        states = _with_a_name(columns_of("truth", truth), "x")
        options["truth"] = {
            name: _in_order(cells, order)
            for name, cells in states.items()
            if name.lower() not in TIMES
        }
    result = run(study, readings=readings, **options)
    is_by_row = result.times is not None and len(result.times) == len(order)
    return dataclasses.replace(result, times=stamps[0][order]) if is_by_row else result


def _with_a_name(columns: dict[str, Matrix], name: str) -> dict[str, Matrix]:
    return {column or name: cells for column, cells in columns.items()}


def _in_order(cells: Matrix, order: NDArray[np.intp]) -> Matrix:
    """Many logs have their rows on the second axis."""
    axes = [axis for axis, length in enumerate(cells.shape[:2]) if length == len(order)]
    return np.take(cells, order, axis=axes[-1 if cells.ndim == 3 else 0]) if axes else cells


def _rows_of(rows: Any, size: int) -> Any:
    """filterpy keeps each reading as a column, and None for one that is missing."""
    if isinstance(rows, list) and any(row is None for row in rows):
        shape = next((np.shape(row) for row in rows if row is not None), ())
        rows = [np.full(shape, np.nan) if row is None else row for row in rows]
    if hasattr(rows, "columns") or hasattr(rows, "iloc") or isinstance(rows, dict):
        return rows
    cells = np.asanyarray(rows)
    is_of_columns = cells.ndim > 2 and cells.shape[-2:] == (size, 1)
    return cells[..., 0] if is_of_columns else cells


def _numbers(name: str, given: ArrayLike) -> Matrix:
    try:
        cells = np.asarray(given, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: expected numbers: {error}") from None
    if cells.size == 0 or not np.isfinite(cells).all():
        raise InputError(f"{name}: expected finite numbers")
    return cells


def _matrix(name: str, given: ArrayLike, rows: int | None, columns: int | None) -> Matrix:
    cells = np.atleast_2d(_numbers(name, given))
    if cells.shape != (rows or cells.shape[0], columns or cells.shape[-1]):
        wanted = f"({rows or 'any'}, {columns or 'any'})"
        raise InputError(f"{name}: found the shape {np.shape(given)}; expected {wanted}")
    return cells


def _square(name: str, given: ArrayLike, size: int) -> Matrix:
    cells = _numbers(name, given)
    if cells.ndim == 0 or cells.shape == (size,):
        cells = np.eye(size) * cells
    cells = _matrix(name, cells, size, size)
    scale = np.sqrt(np.abs(np.outer(np.diag(cells), np.diag(cells))))
    if (np.abs(cells - cells.T) > 1e-6 * scale).any():
        raise InputError(f"{name}: expected a symmetric matrix")
    if np.linalg.eigvalsh(cells / np.where(scale > 0, scale, 1)).min() < -1e-6:
        raise InputError(f"{name}: expected a covariance, which has no negative eigenvalue")
    return cells


def _space(size: int) -> dict[str, Any]:
    return {"unit": "1", "size": size}


def _sparse(name: str, matrix: Matrix, parameters: dict[str, list[float]]) -> str:
    """Zeros and ones are written out, and cost nothing. Other values then compile nothing."""

    def cell(value: float) -> str:
        if value in (0, 1):
            return f"{value:.0f}"
        entries = parameters.setdefault(f"{name}_entries", [])
        entries.append(value)
        return f"{name}_entries[{len(entries) - 1}]"

    rows = (f"[{', '.join(map(cell, row))}]" for row in matrix.tolist())
    return f"[{', '.join(rows)}]"
