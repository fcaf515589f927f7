"""The manual's pages, and the examples in them.

An example is a fenced block of `python`, `r`, `sh` or `toml`. A `text` block straight after it is what it printed, and
the pictures straight after those are what it drew. A comment `<!-- not run: why -->` above a block exempts it.
"""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("vignettes/*.md"))]
LANGUAGES = ("python", "r", "sh", "toml")

_EXAMPLE = re.compile(
    rf"""
    (?P<exempt>^<!--\ not\ run:\ [^\n]+\ -->\n)?
    ^```(?P<language>{"|".join(LANGUAGES)})\n(?P<code>.*?)^```\n
    (?P<result>\n```text\n(?P<printed>.*?)^```\n)?
    (?P<pictures>(\n!\[[^\n]*\n)*)
    """,
    re.MULTILINE | re.DOTALL | re.VERBOSE,
)


@dataclass(frozen=True)
class Example:
    language: str
    code: str
    printed: str
    pictures: tuple[Path, ...]


def examples_in(page: Path) -> list[Example]:
    examples = []
    for found in _EXAMPLE.finditer(page.read_text("utf-8")):
        if not found["exempt"]:
            pictures = tuple(page.parent / link for link in re.findall(r"\]\((.*)\)$", found["pictures"], re.MULTILINE))
            examples.append(Example(found["language"], found["code"], found["printed"] or "", pictures))
    return examples


def with_printouts(page: Path, printouts: list[str]) -> str:
    """The page's text, with these under its examples in place of what was there."""
    remaining = iter(printouts)

    def rewritten(found: re.Match[str]) -> str:
        if found["exempt"]:
            return found[0]
        printed = next(remaining)
        result = f"\n```text\n{printed}```\n" if printed else ""
        return f"```{found['language']}\n{found['code']}```\n{result}{found['pictures']}"

    return _EXAMPLE.sub(rewritten, page.read_text("utf-8"))


def anchor_of(heading: str) -> str:
    """What a link to the heading has after its #."""
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
