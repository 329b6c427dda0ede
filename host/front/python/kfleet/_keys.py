"""Python's values as TOML."""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from kfleet._core import InputError


def toml(value: Any, key: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if isinstance(value, bool | str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, int | float):
        return repr(value)
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(toml(item, key) for item in value)}]"
    if isinstance(value, Mapping) and not value:
        return "{}"
    raise InputError(f"{key}: found {value!r}; expected a number, a text, a flag or a list")
