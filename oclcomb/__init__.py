"""Exact k-combinations on any OpenCL device."""

from oclcomb import newton
from oclcomb._combinations import Combinations
from oclcomb._optimize.api import minimize
from oclcomb._optimize.run import MinimizeResult
from oclcomb._runtime import DeviceError
from oclcomb._score import Score
from oclcomb._search.api import SearchResult, histogram, search

__version__ = "0.1.0"

__all__ = [
    "Combinations",
    "DeviceError",
    "MinimizeResult",
    "Score",
    "SearchResult",
    "histogram",
    "minimize",
    "newton",
    "search",
]
