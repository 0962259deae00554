"""Timing rivals side by side, and recording the ratios with the machine that gave them."""

import argparse
import json
import multiprocessing
import os
import platform
import time
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from oclcomb._runtime import choose_device, describe

T = TypeVar("T")

RESULTS = Path(__file__).parent / "results"


@dataclass(frozen=True)
class Comparison:
    """Seconds for the same work. Without a rival, `note` says what was checked instead."""

    work: str
    ours: float
    rival: str = ""
    theirs: float | None = None
    target: float | None = None
    note: str = ""

    @property
    def ratio(self) -> float | None:
        return None if self.theirs is None else self.theirs / self.ours

    def __str__(self) -> str:
        line = f"{self.work:<52}{1e3 * self.ours:>11.4g} ms"
        if self.ratio is not None:
            line += f"{self.ratio:>9.2f} x {self.rival}"
        if self.ratio is not None and self.target is not None:
            line += f" (target {self.target:g}: {'met' if self.ratio >= self.target else 'MISSED'})"
        return f"{line}  {self.note}".rstrip()


def seconds(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    result = job()
    elapsed = time.perf_counter() - started
    del result  # freed off the clock
    return elapsed


def race(*jobs: Callable[[], object], repeats: int = 5) -> list[float]:
    """Each job's best time, after a warm-up. They take turns, so noise falls on all alike."""
    rounds = [[seconds(job) for job in jobs] for _ in range(repeats + 1)]
    return [min(times[1:]) for times in zip(*rounds, strict=True)]


def in_new_process(job: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply_async(job, arguments).get(timeout)


def peak_resident_megabytes() -> float:
    """Linux only. ru_maxrss would not do: a spawned process inherits its parent's."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def require(condition: object, what: str) -> None:
    """A time counts only if the answer is right."""
    if not condition:
        raise SystemExit(f"wrong result: {what}")


def machine() -> dict[str, Any]:
    return {
        "device": describe(choose_device(None)),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        **{package: version(package) for package in ("numpy", "pyopencl", "gmpy2")},
    }


def run(name: str, comparisons: Callable[[], Iterable[Comparison]]) -> None:
    parser = argparse.ArgumentParser(description=f"Time oclcomb's {name} beside its rivals.")
    parser.add_argument("--output", type=Path, default=RESULTS, help="folder for the JSON")
    folder = parser.parse_args().output
    print(machine()["device"])
    records = []
    for comparison in comparisons():
        print(comparison)
        records.append(asdict(comparison))
    folder.mkdir(parents=True, exist_ok=True)
    document = {"machine": machine(), "comparisons": records}
    (folder / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n")
