"""Keeps an unusable cache folder from stopping OpenCL."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import platformdirs
import pyopencl


def is_writable(folder: str | Path) -> bool:
    try:
        os.makedirs(folder, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder):
            return True
    except OSError:
        return False


def ensure_usable_caches() -> None:
    _ensure_pocl_cache()
    folders = (platformdirs.user_cache_path(name, name) for name in ("pyopencl", "pytools"))
    if not all(map(is_writable, folders)):
        disable_pyopencl_cache()


def disable_pyopencl_cache() -> None:
    # The documented switch, PYOPENCL_NO_CACHE, is read once on import; this is what it sets.
    pyopencl._PYOPENCL_NO_CACHE = True


def _ensure_pocl_cache() -> None:
    """PoCL offers no device unless it can write its cache, so lend it a temporary one."""
    usual = os.environ.get("POCL_CACHE_DIR") or platformdirs.user_cache_path() / "pocl" / "kcache"
    if not is_writable(usual):
        folder = os.environ["POCL_CACHE_DIR"] = tempfile.mkdtemp(prefix="oclcomb-")
        atexit.register(_remove, folder, os.getpid())


def _remove(folder: str, owner: int) -> None:
    if os.getpid() == owner:  # not a forked child
        shutil.rmtree(folder, ignore_errors=True)
