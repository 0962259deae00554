"""Figure 1: the cost of every rank of one instance, and how many optima instances have."""

from typing import Any

import numpy as np

from bench.report import Report
from oclcomb import Combinations


def reproduce(report: Report, quick: bool) -> dict[str, Any]:
    records = []
    for n in range(1, 21):
        for k in range(1, n // 2 + 1):
            totals, counts = np.unique(_sums(n, k), return_counts=True)
            pairs = zip(totals.tolist(), counts.tolist(), strict=True)
            records += [{"n": n, "k": k, "s": s, "optima": optima} for s, optima in pairs]
    report.csv("optima", records)
    costs = np.abs(_sums(20, 10) - 80)

    with report.figure("paper-1-landscape", 2) as (left, right):
        left.plot(costs, linewidth=0.15)
        optima = np.flatnonzero(costs == 0)
        left.plot(optima, costs[optima], "|", color="C3", label=f"{len(optima)} optima")
        left.set(xlabel="rank x", ylabel="F(x)", title="(a) n = 20, k = 10, s = 80")
        left.locator_params(axis="x", nbins=5)
        left.legend(loc="upper left")
        for k in range(1, 11):
            own = [(r["s"], r["optima"]) for r in records if (r["n"], r["k"]) == (20, k)]
            right.plot(*zip(*own, strict=True), label=f"k = {k}")
        smaller = [(r["s"], r["optima"]) for r in records if r["n"] < 20]
        right.plot(*zip(*smaller, strict=True), ".", ms=1.5, color="0.7", zorder=0, label="n < 20")
        right.set(xlabel="target s", ylabel="optimal ranks", title="(b) optima; lines are n = 20")
        right.legend(fontsize="small", loc="upper left")

    several = np.mean([record["optima"] > 1 for record in records])
    return {"landscape": {"optima": len(optima), "share_with_several_optima": float(several)}}


def _sums(n: int, k: int) -> Any:
    return Combinations(range(1, n + 1), k).generate().sum(axis=1, dtype=np.int64)
