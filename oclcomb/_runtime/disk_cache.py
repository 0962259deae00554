"""Keeps an unusable cache folder from stopping OpenCL."""

import atexit
import functools
import os
import shutil
import tempfile
from pathlib import Path

import platformdirs


def is_writable(folder: str | Path) -> bool:
    try:
        os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


@functools.cache
def ensure_pocl_cache() -> None:
    """PoCL offers no device unless it can write its cache, so lend it a temporary one."""
    usual = os.environ.get("POCL_CACHE_DIR") or platformdirs.user_cache_path() / "pocl" / "kcache"
    if not is_writable(usual):
        folder = os.environ["POCL_CACHE_DIR"] = tempfile.mkdtemp(prefix="oclcomb-")
        atexit.register(_remove, folder, os.getpid())


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # not a forked child
        shutil.rmtree(folder, ignore_errors=True)


@functools.cache
def pyopencl_cache_works() -> bool:
    return is_writable(platformdirs.user_cache_path("pyopencl", "pyopencl"))
