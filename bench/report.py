"""Where figures and raw results go, and how figures look."""

import csv
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

FIGURES = Path(__file__).parents[1] / "docs" / "figures"
_STYLE: Any = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}


@dataclass(frozen=True)
class Report:
    figures: Path
    results: Path

    def __post_init__(self) -> None:
        for folder in (self.figures, self.results):
            folder.mkdir(parents=True, exist_ok=True)

    @contextmanager
    def figure(self, name: str, panels: int = 1, height: float = 4) -> Iterator[Any]:
        """Gives the axes to draw on, then saves them."""
        with mpl.rc_context(_STYLE):
            figure = Figure(figsize=(10.5, height), layout="constrained")
            yield figure.subplots(1, panels)
            figure.savefig(self.figures / f"{name}.png", dpi=100)

    def csv(self, name: str, records: Sequence[Mapping[str, Any]]) -> None:
        with (self.results / f"{name}.csv").open("w", newline="") as file:
            writer = csv.DictWriter(file, list(records[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(records)

    def json(self, name: str, document: Any) -> None:
        (self.results / f"{name}.json").write_text(json.dumps(document, indent=1) + "\n")
