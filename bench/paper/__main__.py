import argparse
from pathlib import Path

from bench.harness import RESULTS, machine
from bench.paper import complexity, convergence, landscape
from bench.report import FIGURES, Report


def main() -> None:
    parser = argparse.ArgumentParser(description="Reproduce the paper's figures.")
    parser.add_argument("--quick", action="store_true", help="a small version; needs --output")
    parser.add_argument("--output", type=Path, help="default: docs/figures and bench/results")
    args = parser.parse_args()
    if args.quick and args.output is None:
        parser.error("--quick would overwrite the published figures; pass --output FOLDER")
    report = Report(args.output or FIGURES, args.output or RESULTS / "paper")
    summary = {"machine": machine()}
    for part in (landscape, complexity, convergence):
        summary.update(part.reproduce(report, args.quick))
    report.json("summary", summary)
    print(f"figures in {report.figures}, raw results in {report.results}")


if __name__ == "__main__":
    main()
