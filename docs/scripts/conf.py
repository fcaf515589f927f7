"""How Sphinx builds the manual as a site. The pages stay plain Markdown, with nothing in them for Sphinx alone."""

import re
from pathlib import Path

from sphinx.application import Sphinx

import voi

project = html_title = "voi"
release = voi.__version__
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "vignettes/*.md"]
exclude_patterns = [".*"]  # or Sphinx would search them, and Wine's folder links to the whole disk

extensions = ["myst_parser"]
myst_heading_anchors = 3
smartquotes = False  # so that the words of a warning can be found as they were copied

html_theme = "furo"
html_css_files = ["site.css"]
html_static_path = ["site.css"]
html_copy_source = html_show_copyright = False


def add_the_menu(app: Sphinx, page: str, source: list[str]) -> None:
    """The site's menu has the parts and pages that the README lists under "The manual"."""
    if page == root_doc:
        for part in source[0].partition("\n## The manual\n")[2].split("\n### ")[1:]:
            entries = [f"{title} <{path}>" for title, path in re.findall(r"^\| \[(.*?)\]\((.*?)\.md\)", part, re.M)]
            lines = ["", "```{toctree}", ":hidden:", f":caption: {part.splitlines()[0]}", "", *entries, "```", ""]
            source[0] += "\n".join(lines)


def add_the_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, f"{root_doc}.html").read_bytes())


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_the_menu)
    app.connect("build-finished", add_the_front_page)
