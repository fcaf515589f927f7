"""Writes the app's copy of glossary.md, which it shows offline."""

import re

from manual import ROOT, anchor_of
from markdown_it import MarkdownIt

SOURCE = ROOT / "docs" / "glossary.md"
COPY = ROOT / "voi" / "_app" / "templates" / "glossary_text.html"
HEAD = "{# Written by docs/scripts/glossary.py, from docs/glossary.md. #}\n"


def as_html() -> str:
    # The app has no other page of the manual, so a link to one becomes its file's name.
    text = re.sub(r"\[([^\]]+)\]\(([\w-]+\.md)[^)]*\)", r"\1 (see `docs/\2`)", SOURCE.read_text("utf-8"))
    contents = " · ".join(f"[{title}](#{anchor_of(title)})" for title in re.findall(r"^###? (.*)", text, re.MULTILINE))
    text = text.replace("\n## ", f"\n**On this page:** {contents}\n\n## ", 1)
    html = MarkdownIt("commonmark").enable("table").render(text)
    html = re.sub(r"<(h\d)>(.*)</", lambda found: f'<{found[1]} id="{anchor_of(found[2])}">{found[2]}</', html)
    return HEAD + re.sub(r"(<tr>|</t[dh]>)\n", r"\1", html)  # a line for each row of a table


if __name__ == "__main__":
    COPY.write_text(as_html(), "utf-8")
