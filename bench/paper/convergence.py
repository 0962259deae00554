"""Figures 5 to 7: the optimizers on the paper's instances, and on two further problems."""

from typing import Any, TypeAlias

import numpy as np
from matplotlib.colors import ListedColormap
from numpy.typing import NDArray
from scipy.stats import mannwhitneyu
from tqdm import tqdm

from bench.paper import problems
from bench.paper.problems import Problem
from bench.report import Report
from oclcomb import minimize

METHODS = ("ferpso", "desps", "direct", "rbde", "shade", "degl", "random", "swap")
LINES: dict[str, dict[str, str]] = {
    "random": {"color": "0.5", "linestyle": ":"},
    "swap": {"color": "black", "linestyle": "--"},
}

# For each method, the best cost by run and evaluation.
Histories: TypeAlias = dict[str, NDArray[np.float64]]


def reproduce(report: Report, quick: bool) -> dict[str, Any]:
    runs, budget = (4, 1000) if quick else (30, 10_000)
    papers = [problems.subset_sum(481), problems.subset_sum(794)]
    others = [problems.regression(), problems.coverage()]
    with tqdm(desc="figures 5 to 7", total=4 * len(METHODS) * runs, disable=None) as bar:
        results = {p.name: _run_all(p, runs, budget, bar) for p in papers + others}

    for name, chosen, statistic, label in (
        ("paper-5-mean", papers, np.mean, "mean best cost"),
        ("paper-6-deviation", papers, np.std, "standard deviation of the best cost"),
        ("other-problems", others, np.mean, "mean best cost"),
    ):
        with report.figure(name, 2) as panels:
            for axes, problem in zip(panels, chosen, strict=True):
                for method, history in results[problem.name].items():
                    axes.plot(statistic(history, axis=0), label=method, **LINES.get(method, {}))
                axes.set(xlabel="evaluations", ylabel=label, title=problem.name)
                if problem.optimum is not None:
                    axes.set_yscale("symlog", linthresh=1)
                    axes.set_ylim(bottom=-0.05)
                    axes.yaxis.set_major_formatter("{x:g}")
            panels[1].legend(loc="upper left", bbox_to_anchor=(1, 1))
    with report.figure("paper-7-wilcoxon", 2, 5) as panels:
        for axes, problem in zip(panels, papers, strict=True):
            _draw_matrix(axes, problem.name, _wilcoxon(results[problem.name]))

    records = [
        {"problem": name, "method": method, "seed": seed, **_outcome(history)}
        for name, histories in results.items()
        for method in METHODS
        for seed, history in enumerate(histories[method])
    ]
    report.csv("runs", records)
    return {p.name: _summary(p, results[p.name]) for p in papers + others}


def _run_all(problem: Problem, runs: int, budget: int, bar: Any) -> Histories:
    histories = {method: np.empty((runs, budget)) for method in METHODS}
    for method, table in histories.items():
        for seed in range(runs):
            if method != "direct" or seed == 0:  # it has no randomness
                best = minimize(problem.cost, problem.space, method, budget, problem.optimum, seed)
            table[seed] = np.pad(best.history, (0, budget - best.nfev), "edge")
            bar.update()
    return histories


def _outcome(history: NDArray[np.float64]) -> dict[str, Any]:
    return {
        "best_at_30_percent": round(history[len(history) * 3 // 10 - 1], 6),
        "best": round(history[-1], 6),
        "evaluations_to_best": history.argmin() + 1,
    }


def _summary(problem: Problem, histories: Histories) -> dict[str, Any]:
    lowest = (
        min(h.min() for h in histories.values()) if problem.optimum is None else problem.optimum
    )
    summary: dict[str, Any] = {"lowest": lowest}
    for method, history in histories.items():
        reached = history <= lowest + 1e-12
        evaluations = np.median(np.where(reached[:, -1], reached.argmax(axis=1) + 1, np.inf))
        summary[method] = {
            "runs_at_lowest": int(reached[:, -1].sum()),
            "median_evaluations": evaluations if evaluations < np.inf else None,
            "mean_at_30_percent": round(history[:, history.shape[1] * 3 // 10 - 1].mean(), 4),
            "mean": round(history[:, -1].mean(), 4),
        }
    return summary


def _wilcoxon(histories: Histories) -> NDArray[np.int64]:
    """1 where the row's final costs are lower than the column's by the rank-sum test at 5%."""
    finals = [histories[method][:, -1] for method in METHODS]
    matrix = np.zeros((len(finals), len(finals)), np.int64)
    for row, column in np.ndindex(*matrix.shape):
        a, b = finals[row], finals[column]
        if np.ptp([a, b]) > 0 and (test := mannwhitneyu(a, b)).pvalue < 0.05:
            matrix[row, column] = np.sign(len(a) * len(b) / 2 - test.statistic)
    return matrix


def _draw_matrix(axes: Any, title: str, matrix: NDArray[np.int64]) -> None:
    axes.imshow(matrix, cmap=ListedColormap(["#f4a582", "#f2f2f2", "#92c5de"]), vmin=-1, vmax=1)
    for (row, column), sign in np.ndenumerate(matrix):
        axes.text(column, row, "-=+"[sign + 1], ha="center", va="center", fontsize="large")
    axes.set_xticks(range(len(METHODS)), METHODS, rotation=45)
    axes.set_yticks(range(len(METHODS)), METHODS)
    axes.set_title(f"{title}: + where the row is better")
