"""Rewrites the tables and the plot of docs/benchmarks.md from the results in bench/results."""

import json

from bench.harness import RESULTS, Comparison
from bench.report import FIGURES, Report

NAMES = ("indexing", "generation", "subset-sum", "search")
PAGE = FIGURES.parent / "benchmarks.md"


def load(name: str) -> list[Comparison]:
    records = json.loads((RESULTS / f"{name}.json").read_text())["comparisons"]
    return [Comparison(**record) for record in records]


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1e3 * seconds:.3g} ms"


def table(comparisons: list[Comparison]) -> str:
    lines = ["| work | oclcomb | rival | speed-up | target | note |", "|---|--:|---|--:|--:|---|"]
    for c in comparisons:
        rival = "" if c.theirs is None else f"{c.rival}, {duration(c.theirs)}"
        ratio = "" if c.ratio is None else f"{c.ratio:.3g}"
        target = "" if c.target is None else f"{c.target:g}"
        lines.append(f"| {c.work} | {duration(c.ours)} | {rival} | {ratio} | {target} | {c.note} |")
    return "\n".join(lines)


def plot(comparisons: list[Comparison]) -> None:
    shown = [c for c in reversed(comparisons) if c.ratio is not None and c.rival != "no Dask"]
    labels = [f"{c.work}  vs {c.rival}" for c in shown]
    with Report(FIGURES, RESULTS).figure("speed", height=7.5) as axes:
        bars = axes.barh(labels, [(c.ratio or 0) - 1 for c in shown], left=1, color="#92c5de")
        for bar, c in zip(bars, shown, strict=True):
            axes.text(
                1.1 * max(c.ratio or 0, 1), bar.get_center()[1], f"{c.ratio:.3g}", va="center"
            )
        targets = [(c.target, place) for place, c in enumerate(shown) if c.target]
        axes.plot(*zip(*targets, strict=True), "|", color="C3", ms=11, mew=2, label="target")
        axes.axvline(1, color="0.4", linewidth=0.8)
        axes.set(xscale="log", xlabel="times faster than the rival, on 2 CPU cores (no GPU)")
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="y", labelsize="small")
        axes.margins(x=0.1, y=0.01)
        axes.legend(loc="center right")


def main() -> None:
    page = PAGE.read_text(encoding="utf-8")
    for name in NAMES:
        before, opening, rest = page.partition(f"<!-- {name} -->\n")
        page = f"{before}{opening}{table(load(name))}\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(page, encoding="utf-8")
    plot([comparison for name in NAMES for comparison in load(name)])


if __name__ == "__main__":
    main()
