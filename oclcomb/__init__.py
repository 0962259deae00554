"""Exact k-combinations on any OpenCL device."""

from oclcomb import newton
from oclcomb._combinations import Combinations
from oclcomb._runtime import DeviceError

__version__ = "0.1.0"

__all__ = ["Combinations", "DeviceError", "newton"]
