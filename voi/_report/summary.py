"""What the sections of a report leave for its first page."""

from dataclasses import dataclass, field
from typing import TypeAlias

from voi._drawing.document import Plot

Threshold: TypeAlias = float | None  # None for what holds at every threshold


@dataclass
class Summary:
    doubts: list[str] = field(default_factory=list)  # about the analysis; the PSA has those about the data
    recommendation: dict[Threshold, list[str]] = field(default_factory=dict)  # sentences
    research: str = ""  # what is most worth learning
    cautions: list[str] = field(default_factory=list)  # on reading the figures
    figures: dict[str, dict[Threshold, str]] = field(default_factory=dict)  # by the name of the row
    picture: Plot | None = None
    assumptions: list[str] = field(default_factory=list)
    unsettled: list[str] = field(default_factory=list)  # conclusions that more simulations could change
    has_choices: bool = False  # a committee's four. They say all that a study or a price could, so they stand

    def recommend(self, wtp: Threshold, sentence: str) -> None:
        if not self.has_choices:
            self.recommendation.setdefault(wtp, []).append(sentence)

    def show(self, picture: Plot) -> None:
        """A later section answers a more pointed question, so its picture takes the place."""
        if not self.has_choices:
            self.picture = picture

    def figure(self, row: str, wtp: Threshold, cell: str) -> None:
        self.figures.setdefault(row, {})[wtp] = cell
