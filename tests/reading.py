"""A report as its reader sees it."""

import tempfile
from pathlib import Path
from unittest import mock

import pandas as pd
from lxml import html

import voi
from voi._drawing.document import Plot


def number(cell):
    text = cell.replace(",", "").replace("−", "-").replace("£", "")
    if text.endswith("%"):
        return float(text[:-1]) / 100
    return float(text.removesuffix(" million")) * (1e6 if text.endswith(" million") else 1)


def _words(element):
    return " ".join(" ".join(element.itertext()).split())


class Page:
    def __init__(self, source):
        self.main = html.fromstring(source).find(".//main")
        self.text = _words(self.main)
        self.prose = " ".join(_words(one) for one in self.main if one.tag != "pre")
        self.first = self.text.partition("The decision on current evidence")[0]

    def table(self, words):
        """The first table whose caption has these words."""
        figure = next(one for one in self.main.iter("figure") if words in _words(one[0]) and one[0].tag != "img")
        head, *rows = ([cell.text_content() for cell in row] for row in figure.iter("tr"))
        return pd.DataFrame(rows, columns=head)


def report(psa, **arguments):
    """Its pictures are left blank, as drawing takes most of the time."""
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Plot, "image", return_value=b""):
        return Page(voi.report(psa, Path(folder) / "r.html", **{"gam": False} | arguments).read_text("utf-8"))
