"""One document, from which HTML, Word and Excel are written."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from voi._core.messages import Voice
from voi._core.rounding import Figure, places_for
from voi._drawing.words import FOR_A_READER

WIDTH = 6.3  # inches: the text block of an A4 page
Cell = str | Figure
_RANGE = re.compile(r"[-−]?[\d.,]+ to [-−]?[\d.,]+")
_NOT_XML = re.compile("[\0-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """None of the three formats can hold a control character."""
    return _NOT_XML.sub("\ufffd", text)


def estimates(frame: pd.DataFrame, *columns: str, error: str = "se") -> list[list[Figure]]:
    """Some columns, with each row rounded to what its standard error supports."""
    places = [places_for(*pair) for pair in zip(frame[columns[0]], frame[error], strict=True)]
    if places:  # a value that is next to nothing gets at most one more decimal place than the largest
        most = max(places[int(frame[columns[0]].abs().fillna(0).to_numpy().argmax())], 0) + 1
        places = [min(own, most) for own in places]
    return [[Figure.of(*pair) for pair in zip(frame[name], places, strict=True)] for name in columns]


@dataclass(frozen=True)
class Text:
    kind: str  # heading, subheading, doubt, lead, text, point, reference, code, or break for a new page
    text: str


@dataclass(frozen=True)
class Table:
    label: str
    caption: str
    head: list[str]
    rows: list[list[Cell]]
    kind = "table"

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(cell, Figure) for cell in column) for column in zip(*self.rows, strict=True)]

    @property
    def ranges(self) -> list[bool]:
        """For each column, whether it holds only ranges, such as "1,200 to 3,400", which read badly when broken."""
        filled = ([str(cell) for cell in column if cell != ""] for column in zip(*self.rows, strict=True))
        return [bool(texts) and all(map(_RANGE.fullmatch, texts)) for texts in filled]


@dataclass(frozen=True)
class Plot:
    label: str
    caption: str
    draw: Callable[..., Any]  # given ax=
    data: pd.DataFrame
    height: float
    scale: float = 1  # of the lettering and lines, so that a low picture keeps room for its data
    kind = "figure"

    def image(self, form: str, dpi: int, fonts: Mapping[str, Any] | None = None) -> bytes:
        """The figure as "png" or "svg". In SVG the text stays text, so that a browser finds fonts for any script."""
        import matplotlib
        from matplotlib.figure import Figure as Canvas
        from matplotlib.layout_engine import TightLayoutEngine

        settings = {"svg.fonttype": "none", "svg.hashsalt": "voi", **(fonts or {})}
        settings |= {"figure.constrained_layout.use": False, "figure.autolayout": False}
        with matplotlib.rc_context(settings), warnings.catch_warnings():  # type: ignore[arg-type]
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            canvas = Canvas(figsize=(WIDTH / self.scale, self.height / self.scale))
            self.draw(ax=canvas.subplots())
            # By hand, as a figure with an engine is drawn twice over; and with a rect it is measured twice.
            TightLayoutEngine(pad=0.5, rect=None).execute(canvas)  # type: ignore[arg-type]
            undated = {"Date": None, "Creator": None} if form == "svg" else None
            canvas.savefig(image := io.BytesIO(), format=form, dpi=dpi, metadata=undated)
        return legible(image.getvalue().decode()).encode() if form == "svg" else image.getvalue()


@dataclass
class Document:
    title: str
    blocks: list[Text | Table | Plot] = field(default_factory=list)
    sheets: dict[str, pd.DataFrame | list[str]] = field(default_factory=dict)  # for Excel alone, before the rest
    cited: set[str] = field(default_factory=set)  # keys of REFERENCES
    voice: Voice = FOR_A_READER  # the terms in which messages are written
    marking: str = ""  # on every page, such as "Confidential"

    def __post_init__(self) -> None:
        self.title, self.marking = legible(self.title), legible(self.marking)

    def _written(self, text: str) -> str:
        return legible(self.voice.render(text))

    def words(self) -> Iterator[str]:
        """All that is written. The names in the figures are among it."""
        yield self.title
        for block in self.blocks:
            yield block.text if isinstance(block, Text) else block.caption
            if isinstance(block, Table):
                yield from block.head
                yield from (cell for row in block.rows for cell in row if isinstance(cell, str))

    def _label(self, kind: str) -> str:
        return f"{kind.capitalize()} {1 + sum(block.kind == kind for block in self.blocks)}"

    def text(self, text: str, kind: str = "text") -> None:
        self.blocks.append(Text(kind, self._written(text)))

    def has(self, text: str) -> bool:
        """Whether this is a paragraph already."""
        return any(isinstance(block, Text) and block.text == self._written(text) for block in self.blocks)

    def cite(self, work: str) -> str:
        """The citation, in brackets. The work is then among the references."""
        self.cited.add(work)
        return f"({work})"

    def heading(self, text: str) -> None:
        self.text(text, "heading")

    def lead(self, paragraphs: Iterable[str]) -> None:
        """Put these before all else."""
        self.blocks[:0] = [Text("lead", self._written(text)) for text in paragraphs]

    def points(self, items: Iterable[str], kind: str = "point") -> None:
        for item in dict.fromkeys(map(self._written, items)):
            self.text(item, kind)

    def table(self, caption: str, columns: Mapping[str, Sequence[Cell]], label: str = "") -> None:
        """Columns with nothing in them are left out. The table is numbered, unless it is given a label."""
        columns = {name: cells for name, cells in columns.items() if any(map(str, cells))}
        rows = [
            [cell if isinstance(cell, Figure) else self._written(cell) for cell in row]
            for row in zip(*columns.values(), strict=True)
        ]
        if rows:
            self.blocks.append(
                Table(label or self._label("table"), self._written(caption), list(map(self._written, columns)), rows)
            )

    def figure(self, caption: str, draw: Callable[..., Any], data: pd.DataFrame, height: float = 3.4) -> Plot:
        plot = Plot(self._label("figure"), self._written(caption), draw, data.dropna(axis=1, how="all"), height)
        self.blocks.append(plot)
        return plot
