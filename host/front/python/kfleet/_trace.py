"""Numbers that write down what is done to them, which turns a NumPy function into equations."""

import math
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from kfleet._core import InputError


class Tape:
    """The lines so far. Each operation gets a name, so that a value used twice is written once."""

    def __init__(self, purpose: str) -> None:
        self.initial = purpose[0]  # A process may have two tapes.
        self.names: dict[str, str] = {}

    def named(self, expression: str) -> str:
        return self.names.setdefault(expression, f"_{self.initial}{len(self.names) + 1}")

    def lines(self) -> list[str]:
        return [f"{name} = {expression}" for expression, name in self.names.items()]


def text_of(value: Any) -> str:
    if isinstance(value, Traced):
        return value.text
    if isinstance(value, np.ndarray | list | tuple):
        if isinstance(value, np.ndarray) and value.ndim == 0:
            return text_of(value.item())
        return f"[{', '.join(text_of(item) for item in value)}]"
    if isinstance(value, numbers.Real | np.bool_) and math.isfinite(value):
        return f"({float(value)!r})"
    raise InputError(f"found {value!r} in an equation; expected a finite number")


def _tape_in(value: Any) -> Tape | None:
    if isinstance(value, Traced):
        return value.tape
    if isinstance(value, np.ndarray):
        value = list(value.flat)
    tapes = map(_tape_in, value) if isinstance(value, list | tuple) else ()
    return next((tape for tape in tapes if tape is not None), None)


def _emit(form: str, *operands: Any) -> "Traced":
    tape = _tape_in(operands)
    if tape is None:
        raise InputError("this function serves only within a model's equations")
    return Traced(tape, tape.named(form.format(*map(text_of, operands))))


def _refuse(what: str, advice: str) -> NoReturn:
    raise InputError(f"{what} cannot be traced, since it has no value yet; write {advice}")


FORMS = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "power": "{} ^ {}",
    "float_power": "{} ^ {}",
    "negative": "-{}",
    "positive": "{}",
    "conjugate": "{}",
    "square": "{} ^ 2",
    "reciprocal": "1 / {}",
    "absolute": "abs({})",
    "fabs": "abs({})",
    "sign": "({0} > 0) - ({0} < 0)",
    "arcsin": "asin({})",
    "arccos": "acos({})",
    "arctan": "atan({})",
    "arctan2": "atan2({}, {})",
    "hypot": "norm([{}, {}])",
    "log10": "log({}) / log(10)",
    "log2": "log({}) / log(2)",
    "minimum": "min({}, {})",
    "maximum": "max({}, {})",
    "deg2rad": "{} * (pi / 180)",
    "radians": "{} * (pi / 180)",
    "rad2deg": "{} * (180 / pi)",
    "degrees": "{} * (180 / pi)",
    "less": "{} < {}",
    "less_equal": "{} <= {}",
    "greater": "{} > {}",
    "greater_equal": "{} >= {}",
    "equal": "{} == {}",
    "not_equal": "{} != {}",
    "logical_and": "if({}, {} != 0, 0)",
    "bitwise_and": "if({}, {} != 0, 0)",
    "logical_or": "if({}, 1, {} != 0)",
    "bitwise_or": "if({}, 1, {} != 0)",
    "logical_not": "if({}, 0, 1)",
    "invert": "if({}, 0, 1)",
} | {
    name: name + "({})"
    for name in ["sqrt", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh"]
}


def _plain(value: Any) -> Any:
    """As an array that calls nothing of ours back."""
    if not isinstance(value, Traced):
        return np.asarray(value, dtype=object)
    boxed = np.empty((), dtype=object)
    boxed[()] = value
    return boxed


def _traced(value: Any) -> Any:
    return value.view(TracedArray) if isinstance(value, np.ndarray) and value.ndim else value


def _each(form: str, fallback: Callable[..., Any], *operands: Any) -> Any:
    def one(*cells: Any) -> Any:
        return _emit(form, *cells) if _tape_in(cells) else fallback(*cells)

    return _traced(np.frompyfunc(one, len(operands), 1)(*map(_plain, operands)))


def _ufunc(_: Any, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
    name = ufunc.__name__
    out = options.pop("out", None)
    if name == "matmul" or (method != "__call__" and name in ("add", "multiply")):
        result = _traced(getattr(ufunc, method)(*map(_plain, operands), **options))
    elif method == "reduce" and name in ("minimum", "maximum") and options.get("axis") is None:
        result = _emit(name[:3] + "({})", list(_plain(operands[0]).flat))
    elif method == "__call__" and name in FORMS:
        result = _each(FORMS[name], ufunc, *operands)
    else:
        advice = '; give an angle the space "angle", which wraps' if name == "remainder" else ""
        raise InputError(f"np.{name} cannot be traced{advice}. docs/python.md lists what can")
    if out is None:
        return result
    if out[0].dtype != object:
        _refuse("Adding a state to an array of floats in place", "a = a + b")
    out[0][...] = _plain(result)
    return out[0]


def _function(_: Any, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
    return _call(func, args, kwargs)


def _call(function: Any, given: Any, options: Any) -> Any:
    if function is np.where and len(given) == 3:
        return _each("if({}, {}, {})", lambda test, yes, no: yes if test else no, *given)
    if function is np.clip and len(given) == 3:
        x, low, high = given
        x = x if low is None else np.maximum(x, low)
        return x if high is None else np.minimum(x, high)
    if function is np.interp and len(given) == 3 and not options:
        table = np.frompyfunc(lambda x: _emit("lookup({}, {}, {})", x, *given[1:]), 1, 1)
        return _traced(table(_plain(given[0])))
    if function is np.linalg.norm and len(given) == 1 and not options:
        return _emit("norm({})", list(_plain(given[0]).flat))
    if function.__module__.startswith("numpy.linalg") and function is not np.linalg.matrix_power:
        raise InputError(f"np.linalg.{function.__name__} cannot be traced; write its result out")
    return _traced(function._implementation(*given, **options))


class TracedArray(np.ndarray[Any, Any]):
    """A vector or a matrix of Traced numbers."""

    __array_ufunc__ = _ufunc
    __array_function__ = _function


class Traced(np.lib.mixins.NDArrayOperatorsMixin):
    __array_ufunc__ = _ufunc
    __array_function__ = _function

    def __init__(self, tape: Tape, text: str) -> None:
        self.tape, self.text = tape, text

    def __repr__(self) -> str:
        return f"<traced {self.text}>"

    def __getattr__(self, name: str) -> Any:
        """np.array([a, b]) is an array of objects, on which NumPy calls a.sin() for np.sin."""
        if name not in FORMS:
            raise AttributeError(f"a traced number has no '{name}'; write np.{name}(x)")
        return lambda *others: _emit(FORMS[name], self, *others)

    def __iadd__(self, other: Any) -> Any:
        return self + other

    def __isub__(self, other: Any) -> Any:
        return self - other

    def __imul__(self, other: Any) -> Any:
        return self * other

    def __itruediv__(self, other: Any) -> Any:
        return self / other

    def __ipow__(self, other: Any) -> Any:
        return self**other

    def __bool__(self) -> bool:
        _refuse(
            "`if`, `and`, `or`, min() or max() on a state",
            "np.where(test, yes, no), (a > 0) & (b > 0), np.minimum or np.maximum",
        )

    def __float__(self) -> float:
        _refuse(
            "A state as a float",
            "np.sin in place of math.sin, and np.array([a, b]) in place of filling np.zeros",
        )

    def __index__(self) -> int:
        _refuse("A state as an index or a count", "np.interp(x, xs, ys) to read a table")


def variable(tape: Tape, name: str, shape: tuple[int, ...]) -> Any:
    """Of the equations. A rotation has no shape."""
    if not shape:
        return Traced(tape, name)
    cells = np.empty(shape, dtype=object)
    for index in np.ndindex(*shape):
        cells[index] = Traced(tape, name + "".join(f"[{i}]" for i in index))
    return cells.view(TracedArray)


def to_world(rotation: Any, vector: Any) -> Any:
    """In traced equations: a vector in the body's axes, in those of the world."""
    result = _emit("to_world({}, {})", rotation, vector)
    return variable(result.tape, result.text, (3,))


def to_body(rotation: Any, vector: Any) -> Any:
    """In traced equations: a vector in the world's axes, in those of the body."""
    result = _emit("to_body({}, {})", rotation, vector)
    return variable(result.tape, result.text, (3,))


def turned(rotation: Any, turn: Any) -> Any:
    """In traced equations: a rotation after a turn, which is a vector about the body's axes."""
    return _emit("turned({}, {})", rotation, turn)
