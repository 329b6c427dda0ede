"""Runs thousands of Kalman filters at once, and says whether they are consistent."""

from kfleet._core import InputError, load_plugin, version
from kfleet._result import Result, load
from kfleet._run import StudyWarning, cmake_prefix, run, tune

__version__ = version()
__all__ = [
    "InputError",
    "Result",
    "StudyWarning",
    "cmake_prefix",
    "load",
    "load_plugin",
    "run",
    "tune",
]
