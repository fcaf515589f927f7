"""A self-contained HTML page, built block by block. The template escapes all text."""

import base64
import io
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from voi._core.format import shown

_HEADINGS = {
    "pars": "Input",
    "wtp": "Threshold",
    "se": "Standard error",
    "lower": "Lower 95%",
    "upper": "Upper 95%",
    "n": "n",
    "icer": "ICER",
    "evsi": "EVSI per person",
    "enbs": "ENBS",
    "gam": "GAM",
    "difference": "Difference from GAM",
    "probability": "Chance of being best",
    "chance_pays": "Chance it pays",
}


@dataclass
class Page:
    title: str
    blocks: list[dict[str, Any]] = field(default_factory=list)

    def heading(self, text: str) -> None:
        self.blocks.append({"kind": "heading", "text": text})

    def text(self, text: str, lead: bool = False) -> None:
        self.blocks.append({"kind": "lead" if lead else "text", "text": text})

    def points(self, items: Iterable[str]) -> None:
        if items := list(items):
            self.blocks.append({"kind": "points", "points": items})

    def table(self, frame: pd.DataFrame, caption: str) -> None:
        text = shown(frame)
        head = [_HEADINGS.get(name, name.replace("_", " ").capitalize()) for name in text.columns]
        kinds = ["number" if frame[name].dtype.kind in "fiu" else "name" for name in text.columns]
        self.blocks.append(
            {"kind": "table", "text": caption, "head": head, "kinds": kinds, "rows": text.to_numpy().tolist()}
        )

    def figure(self, draw: Callable[..., Any], caption: str, height: float = 3.7) -> None:
        """`draw(ax=...)` makes the plot. Its text stays text, so that the browser finds fonts for any script."""
        import matplotlib
        from matplotlib.figure import Figure

        with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "voi"}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
            canvas = Figure(figsize=(6.4, height), layout="constrained")
            draw(ax=canvas.subplots())
            canvas.savefig(image := io.BytesIO(), format="svg", dpi=150, metadata={"Date": None, "Creator": None})
        svg = bytes(byte for byte in image.getvalue() if byte >= 32 or byte == 10)  # XML cannot hold control characters
        self.blocks.append({"kind": "figure", "text": caption, "image": base64.b64encode(svg).decode()})

    def html(self) -> str:
        from jinja2 import Environment, PackageLoader

        templates = Environment(
            loader=PackageLoader("voi._drawing"), autoescape=True, trim_blocks=True, lstrip_blocks=True
        )
        return templates.get_template("page.html").render(title=self.title, blocks=self.blocks)
