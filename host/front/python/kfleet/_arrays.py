"""Readings and truth in memory, as the arrays that the engine takes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfleet._core import InputError

Array = tuple[str, str, NDArray[np.float64]]
TIMES = ("time", "t", "timestamp")


def arrays_of(readings: Mapping[str, Any] | None, truth: Any) -> list[Array]:
    if readings is None and truth is None:
        return []
    if not isinstance(readings, Mapping) or not readings:
        raise InputError('readings: expected a dict by measurement, such as {"radar": array}')
    tables = {**readings, **({} if truth is None else {"truth": truth})}
    return [array for name, table in tables.items() for array in _of_table(str(name), table)]


def columns_of(name: str, table: Any) -> dict[str, NDArray[np.float64]]:
    """An array without names is the column "", and an index of times is "time"."""
    return {column: cells for _, column, cells in _of_table(name, table)}


def _of_table(name: str, table: Any) -> Iterator[Array]:
    if isinstance(table, Mapping):
        for column, cells in table.items():
            yield name, str(column), _numbers(cells, f"{name}: {column}")
        return
    fields = getattr(getattr(table, "dtype", None), "names", None)
    columns = list(getattr(table, "columns", fields or []))
    # Unnamed columns are numbered.
    if not any(isinstance(column, str) for column in columns):
        yield name, "", _numbers(table, name)
    else:
        # A data frame may hold text and much else beside the readings.
        for column in columns:
            try:
                yield name, str(column), _numbers(table[column], name)
            except InputError:
                if str(column).lower() in TIMES:
                    raise
    index = getattr(table, "index", None)
    has_time = any(str(column).lower() in TIMES for column in columns)
    is_dated = getattr(getattr(index, "dtype", None), "kind", "") in ("M", "m", "f")
    if not has_time and (is_dated or str(getattr(index, "name", "")).lower() in TIMES):
        yield name, "time", _numbers(index, name)


def _numbers(cells: Any, name: str) -> NDArray[np.float64]:
    kind = getattr(getattr(cells, "dtype", None), "kind", "")
    try:
        if kind in ("M", "m"):
            exact = np.asarray(cells, dtype="datetime64[ns]" if kind == "M" else "timedelta64[ns]")
            return np.where(np.isnat(exact), np.nan, exact.astype(np.int64) / 1e9)
        if kind == "c":
            raise TypeError("they are complex")
        if isinstance(cells, np.ma.MaskedArray):
            cells = np.where(cells.mask, np.nan, cells.data)
        return np.ascontiguousarray(cells, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: expected an array of real numbers: {error}") from None
