"""What the manual's glossary defines."""

import re
from pathlib import Path

GLOSSARY = (Path(__file__).parents[1] / "docs" / "glossary.md").read_text("utf-8")


def first_cells(heading):
    """The first cell of each row of the tables in a section."""
    section = GLOSSARY.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return " ".join(re.findall(r"^\| (.*?) \|", section, re.M))


COLUMNS = set(re.findall("`(.*?)`", first_cells("Columns")))
NOTES = re.findall("“(.*?)”", first_cells("Notes on an estimate"))
WARNINGS = re.findall("“(.*?)”", first_cells("Warnings"))


def is_explained(warning):
    return any(words in str(warning) for words in WARNINGS)
