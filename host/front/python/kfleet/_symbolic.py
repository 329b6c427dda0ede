"""SymPy expressions as equations. SymPy is imported only once the caller has done so."""

import sys
from typing import Any

from kfleet._core import InputError

CALLS = {
    "Abs": "abs",
    "Min": "min",
    "Max": "max",
    "Pow": "pow",
    "log": "log",
    "exp": "exp",
} | {
    name: name
    for name in ["sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh"]
}
JOINTS = {"Add": " + ", "Mul": " * ", "And": " * "}
FORMS = {
    "sign": "(({0} > 0) - ({0} < 0))",
    "Heaviside": "if({0} == 0, {1}, {0} > 0)",
    "Not": "if({}, 0, 1)",
    "sec": "(1 / cos({}))",
    "csc": "(1 / sin({}))",
    "cot": "(1 / tan({}))",
    "Transpose": "transpose({})",
    "MatrixElement": "{}[{}, {}]",
    "BooleanTrue": "1",
    "BooleanFalse": "0",
}


def is_symbolic(value: Any) -> bool:
    sympy = sys.modules.get("sympy")
    return sympy is not None and isinstance(value, sympy.Basic | sympy.MatrixBase)


def equation_of(equality: Any) -> tuple[str, Any]:
    """Of Eq(x, …), or of Eq(x(t).diff(t), …)."""
    if type(equality).__name__ != "Equality":
        raise InputError(f"found {equality}; expected Eq(left, right), or a dict of right sides")
    left, right = equality.args
    if left.is_Derivative and left.derivative_count == 1:
        return text_of(left.expr) + "'", right
    return text_of(left), right


def text_of(value: Any) -> str:
    sympy = sys.modules["sympy"]
    kind = type(value).__name__
    if isinstance(value, sympy.MatrixBase):
        rows = [", ".join(map(text_of, row)) for row in value.tolist()]
        return f"[{', '.join(rows if value.cols == 1 else (f'[{row}]' for row in rows))}]"
    is_of_time = isinstance(value, sympy.core.function.AppliedUndef)
    if is_of_time and [str(argument) for argument in value.args] != ["t"]:
        raise InputError(f"{value} is not defined; expected a function of t alone, or its formula")
    if is_of_time or value.is_Symbol or kind == "MatrixSymbol":
        if not (value.name.isidentifier() and value.name.isascii()):
            raise InputError(f"found the symbol {value.name!r}; expected letters, digits and _")
        return str(value.name)
    if getattr(value, "is_number", False):
        if not (value.is_real and value.is_finite):
            raise InputError(f"found {value} in an equation; expected a finite real number")
        return f"({float(value)!r})"
    if kind == "Indexed":
        return f"{text_of(value.base.label)}[{', '.join(map(text_of, value.indices))}]"
    if kind == "Piecewise":
        *branches, (last, otherwise) = value.args
        if otherwise is not sympy.true:
            raise InputError(f"{value} leaves a case out; end it with (value, True)")
        tests = "".join(f"if({text_of(test)}, {text_of(yes)}, " for yes, test in branches)
        return tests + text_of(last) + ")" * len(branches)
    if value.is_Relational:
        return f"({text_of(value.lhs)} {value.rel_op} {text_of(value.rhs)})"
    if kind in ("MatAdd", "MatMul", "Or", *CALLS, *JOINTS, *FORMS):
        parts = [text_of(argument) for argument in value.args]
        if kind in FORMS:
            return FORMS[kind].format(*parts, "0.5")
        if kind in CALLS or kind == "Or":
            return f"{CALLS.get(kind, 'max')}({', '.join(parts)})"
        return f"({JOINTS[kind.removeprefix('Mat')].join(parts)})"
    raise InputError(f"SymPy's {kind} has no place in equations; docs/equations.md lists what has")
