"""Runs thousands of Kalman filters at once, and says whether they are consistent."""

from typing import TYPE_CHECKING

from kfleet import _core
from kfleet._core import InputError, load_plugin, version
from kfleet._linear import linear, linear_study
from kfleet._result import Result, load
from kfleet._run import StudyFunction, StudyWarning, cmake_prefix, function_for, run, simulate, tune
from kfleet._trace import to_body, to_world, turned

__version__ = version()
__all__ = [
    "InputError",
    "Result",
    "StudyWarning",
    "cmake_prefix",
    "linear",
    "linear_study",
    "load",
    "load_plugin",
    "run",
    "simulate",
    "to_body",
    "to_world",
    "tune",
    "turned",
]

# Every other kind of study, such as score, budget, bench and allan, comes from the library's table.
for _kind, _summary in _core.kinds():
    if _kind not in __all__:
        globals()[_kind] = function_for(_kind, _summary)
        __all__ += [_kind]

if TYPE_CHECKING:

    def __getattr__(name: str) -> StudyFunction: ...
