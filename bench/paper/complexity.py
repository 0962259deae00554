"""Figures 2 to 4: Newton iterations counted in the kernel, the paper's cost model, and time."""

import random
from typing import Any

import numpy as np
from tqdm import tqdm

from bench.harness import race
from bench.report import Report
from oclcomb import Combinations, newton

RANKS_BELOW = 10**9


def reproduce(report: Report, quick: bool) -> dict[str, Any]:
    sizes, samples = range(100, 1001, 300 if quick else 100), 20 if quick else 400
    rng = random.Random(0)
    # Where k = n there is one row and nothing to solve.
    shapes = [(n, k) for n in sizes for k in sizes if k < n]
    bar = tqdm(shapes, "figures 2 to 4", disable=None)
    grid = [_measure(n, k, RANKS_BELOW, samples, rng) for n, k in bar]
    ks = sorted({k for _, k in shapes})
    whole = [_measure(2 * k, k, None, samples, rng) for k in ks]
    by_n = [_measure(10**power, 100, None, samples, rng) for power in (3, 6, 9)]
    report.csv("newton", grid + whole + by_n)

    def mean(field: str) -> Any:
        return np.array([np.mean([r[field] for r in grid if r["k"] == k]) for k in ks])

    curves = {
        "model, one processor": mean("serial_steps"),
        "model, k / log k processors": mean("parallel_steps"),
        "measured, ranks below 10^9": mean("seconds"),
        "measured, any rank of (2k, k)": np.array([r["seconds"] for r in whole]),
    }
    exponents = {name: np.polyfit(np.log(ks), np.log(y), 1)[0] for name, y in curves.items()}

    with report.figure("paper-2-iterations", 2) as (left, right):
        for axes, field in ((left, "mean_iterations"), (right, "most_iterations")):
            axes.plot(*zip(*((r["k"], r[field]) for r in grid), strict=True), "o", alpha=0.3)
            axes.plot(ks, [r[field] for r in whole], "s--", label="any rank of (2k, k)")
            axes.plot(ks, mean(field), color="C0", label="ranks below 10^9; a dot for each n")
            top = 1.2 * max(r[field] for r in grid + whole)
            axes.set(xlabel="k", ylabel="Newton iterations for one element", ylim=(0, top))
        left.set_title("mean over elements with x > 0")
        right.set_title("worst case")
        left.legend()
    with report.figure("paper-3-model", 2) as panels:
        for axes, name in zip(panels, curves, strict=False):
            axes.plot(ks, curves[name], "o-")
            axes.set(xlabel="k", ylabel="T(k)", ylim=0, title=f"{name}: k^{exponents[name]:.2f}")
    with report.figure("paper-4-time") as axes:
        for name, y in curves.items():
            style = "--" if name.startswith("model") else "o-"
            axes.loglog(ks, y / y[0], style, label=f"{name}: k^{exponents[name]:.2f}")
        axes.set(xlabel="k", ylabel="cost of one rank, relative to k = 100")
        axes.set_xticks(ks, map(str, ks))
        axes.set_title("Measured on a CPU, with one work-item for each rank")
        axes.legend()

    return {
        "newton": {
            "mean_iterations_by_k": dict(zip(ks, mean("mean_iterations").round(2), strict=True)),
            "most_iterations": max(r["most_iterations"] for r in grid),
            "share_of_elements_solved": float(mean("share_solved").mean()),
            "exponents": exponents,
            "microseconds_at_k_100_by_n": {r["n"]: 1e6 * r["seconds"] for r in by_n},
        }
    }


def _measure(n: int, k: int, below: int | None, samples: int, rng: random.Random) -> dict[str, Any]:
    space = Combinations(n, k)
    ranks = [rng.randrange(min(space.count, below or space.count)) for _ in range(samples)]
    iterations = newton.trace(space, ranks).iterations
    solved, i = iterations[iterations > 0], np.arange(1, k + 1)
    (seconds,) = race(lambda: space.unrank(ranks, method="newton"), repeats=2)
    return {
        "n": n,
        "k": k,
        "ranks_below": below or "count",
        "share_solved": round(solved.size / iterations.size, 4),
        "mean_iterations": round(solved.mean(), 3),
        "most_iterations": int(solved.max()),
        # Equation 14: each iteration, and one binomial, costs i steps, or log i in parallel.
        "serial_steps": round(((iterations + 1) @ i).mean()),
        "parallel_steps": round(((iterations + 1) @ np.log2(i)).mean()),
        "seconds": float(f"{seconds / samples:.3g}"),
    }
