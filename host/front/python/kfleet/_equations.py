"""Turns the functions and SymPy expressions in a study's model into the text of equations."""

import inspect
import traceback
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from kfleet import _symbolic, _trace
from kfleet._core import InputError

Shapes = dict[str, tuple[int, ...]]
LEFT_SIDES = {"derivative": "{}'", "next": "next({})"}
TEXTS = ("equations", "locate", "path_inputs", *LEFT_SIDES)
OF_A_PATH: Shapes = {"path_heading": (), "path_turn": ()} | {
    f"path_{name}": (3,) for name in ("displacement", "body_rate", "body_acceleration", "body_up")
}


def keys_of(table: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    """Flattened, but for the dicts that are equations."""
    for name, value in table.items():
        key = f"{prefix}{name}"
        if isinstance(value, Mapping) and value and not _holds_equations(key):
            yield from keys_of(value, f"{key}.")
        else:
            yield key, value


def with_text(keys: list[tuple[str, Any]]) -> list[tuple[str, Any]]:
    given = dict(keys)
    texts: dict[str, str] = {}
    for key, value in given.items():
        if not _holds_equations(key):
            continue
        table, _, kind = key.rpartition(".")
        try:
            text = value if isinstance(value, str) else _Part(given, key).text_of(value)
        except InputError as error:
            raise InputError(f"{key}: {error}{_line_of(error)}") from None
        place = f"{table}.equations" if kind in LEFT_SIDES else key
        texts[place] = f"{texts[place]}\n{text}" if place in texts else text
    return [(key, value) for key, value in keys if not _holds_equations(key)] + list(texts.items())


def _holds_equations(key: str) -> bool:
    path = key.removeprefix("filter.").split(".")
    depth = {"process": 3, "measurements": 4}.get(path[1] if len(path) > 1 else "")
    return path[0] == "model" and len(path) == depth and path[-1] in TEXTS


def _line_of(error: Exception) -> str:
    """Of the user's own function."""
    libraries = (__file__.rpartition("/")[0], np.__file__.rpartition("/")[0])
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(libraries)
    ]
    return "".join(f"\n  {f.filename}:{f.lineno}: {f.line}" for f in frames[-1:])


class _Part:
    """The process or a measurement, with the names that it knows and those that it must give."""

    def __init__(self, keys: Mapping[str, Any], key: str) -> None:
        self.keys = keys
        self.root = "filter.model" if key.startswith("filter.") else "model"
        table, _, self.kind = key.removeprefix(self.root + ".").rpartition(".")
        states, inputs = self._spaces("states"), self._spaces("process", ".inputs")
        parameters = {name: np.shape(value) for name, value in self._under("parameters").items()}
        self.known: Shapes = states | inputs | parameters | {"t": ()}
        if table == "process":
            self.known |= {"dt": ()} | (OF_A_PATH if self.kind == "path_inputs" else {})
            self.wanted = inputs if self.kind == "path_inputs" else states
            return
        self.wanted = self._spaces(table, ".sensors")
        landmarks = self._under(table).get("landmarks")
        channels = sum(int(np.prod(shape)) for shape in self.wanted.values())
        axes = (channels,) if landmarks == "mapped" else states.get("position", (3,))
        if self.kind == "locate":
            self.known |= self.wanted
            self.wanted = {"landmark": axes}
        elif landmarks:
            self.known["landmark"] = axes

    def _under(self, part: str) -> dict[str, Any]:
        """The filter's model has each part of the truth model's that it does not replace."""
        for root in (self.root, "model"):
            prefix = f"{root}.{part}."
            found = {
                k.removeprefix(prefix): v for k, v in self.keys.items() if k.startswith(prefix)
            }
            if found:
                return found
        return {}

    def _spaces(self, part: str, table: str = "") -> Shapes:
        shapes: Shapes = {}
        prefix = f"{table[1:]}." if table else ""
        for key, value in self._under(part).items():
            if key.startswith(prefix):
                name, _, field = key.removeprefix(prefix).partition(".")
                is_vector = field == "size" and isinstance(value, int | np.integer) and value > 1
                shapes[name] = (int(value),) if is_vector else shapes.get(name, ())
        return shapes

    def text_of(self, given: Any) -> str:
        text = self._written(given)
        is_traced = callable(given) and not _symbolic.is_symbolic(given)
        if is_traced and self._written(given) != text:
            raise InputError(
                "its function gives another result when it is called twice, as with a random "
                "draw, which would become a constant. Give noise as an input, or as process_noise"
            )
        return text

    def _written(self, given: Any) -> str:
        tape = _trace.Tape(self.kind)
        if callable(given) and not _symbolic.is_symbolic(given):
            given = self._traced(given, tape)
        if isinstance(given, list | tuple) and all(isinstance(line, str) for line in given):
            return "\n".join(given)
        sides = [f"{left} = {_right_side(right)}" for left, right in self._sides(given)]
        return "\n".join(tape.lines() + sides)

    def _traced(self, function: Callable[..., Any], tape: _trace.Tape) -> Any:
        named: dict[str, Any] = {}
        for name, parameter in inspect.signature(function).parameters.items():
            if parameter.kind is parameter.VAR_KEYWORD:
                named |= {k: _trace.variable(tape, k, shape) for k, shape in self.known.items()}
            elif name in self.known:
                named[name] = _trace.variable(tape, name, self.known[name])
            elif parameter.default is parameter.empty:
                known = ", ".join(self.known)
                raise InputError(f"its function takes '{name}'; expected any of {known}")
        try:
            return function(**named)
        except ValueError as error:
            # NumPy puts an error of its own in the place of ours.
            cause = error.__cause__ or error.__context__
            if isinstance(cause, InputError):
                raise cause.with_traceback(error.__traceback__) from None
            raise

    def _sides(self, given: Any) -> list[tuple[str, Any]]:
        form = LEFT_SIDES.get(self.kind, "{}")
        if isinstance(given, Mapping):
            return [(form.format(name), right) for name, right in given.items()]
        items = list(given) if isinstance(given, list | tuple) else [given]
        if items and all(type(item).__name__ == "Equality" for item in items):
            return [(form.format(a), b) for a, b in map(_symbolic.equation_of, items)]
        if given is None:
            raise InputError("its function returns nothing; expected a value for each name")
        if self.kind == "equations" and "dt" in self.known:
            raise InputError(
                'expected a dict such as {"x\'": …} or {"next(x)": …}; or give the function as '
                '"derivative" or "next", in place of "equations"'
            )
        names = [form.format(name) for name in self.wanted]
        if len(names) == 1:
            return [(names[0], items[0] if len(items) == 1 else given)]
        if len(items) == 1:
            items = list(np.ravel(np.asarray(given, dtype=object)))
        if len(items) == len(names):
            return list(zip(names, items, strict=True))
        # One long vector, as a filterpy user has it
        ends = np.cumsum([np.prod(shape, dtype=int) for shape in self.wanted.values()])
        if len(items) != sum(ends[-1:]):
            raise InputError(f"found {len(items)} values; expected those of {', '.join(names)}")
        starts = [0, *ends[:-1]]
        return [(name, items[a:b]) for name, a, b in zip(names, starts, ends, strict=True)]


def _right_side(value: Any) -> str:
    if isinstance(value, str):
        return value
    if _symbolic.is_symbolic(value):
        return _symbolic.text_of(value)
    if isinstance(value, np.ndarray) and value.ndim > 0:
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_right_side, value))}]"
    return _trace.text_of(value)
