"""Runs thousands of Kalman filters at once, and says whether they are consistent."""

from kfleet._core import InputError, load_plugin, version
from kfleet._linear import linear, linear_study
from kfleet._result import Result, load
from kfleet._run import StudyWarning, bench, cmake_prefix, run, score, simulate, tune
from kfleet._trace import to_body, to_world, turned

__version__ = version()
__all__ = [
    "InputError",
    "Result",
    "StudyWarning",
    "bench",
    "cmake_prefix",
    "linear",
    "linear_study",
    "load",
    "load_plugin",
    "run",
    "score",
    "simulate",
    "to_body",
    "to_world",
    "tune",
    "turned",
]
