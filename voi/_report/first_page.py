"""What a committee's chair reads: any doubts, the recommendation, the key figures, a picture and the assumptions."""

import math
from dataclasses import replace

from voi._core.format import count_of
from voi._core.messages import first_sentence
from voi._data.psa import provenance_of
from voi._drawing.document import Document, Plot, Table, Text
from voi._report.draft import ROUNDED, Draft
from voi._report.summary import Threshold

MOST_WORDS = 50  # of doubts that are given in full
MOST_DOUBTS = 3
IN_FULL = "Warnings in full"
# For an A4 page in Word, in inches: all that there is for text and the picture, and one line of about so many letters.
PAGE, LINE, LETTERS = 9.1, 0.18, 105
LOWEST, HIGHEST = 1.7, 2.9  # of the picture


def _all_doubts(draft: Draft) -> list[str]:
    of_the_data = [draft.labelled(text) for text in provenance_of(draft.as_given).doubts]
    return list(dict.fromkeys([*of_the_data, *draft.summary.doubts]))


def _doubts(page: Document, draft: Draft) -> list[str]:
    """Open with the doubts, briefly. Returns all of them if any had to be cut short."""
    doubts, of_the_data = _all_doubts(draft), len(provenance_of(draft.as_given).doubts)
    is_long = sum(len(page.voice.render(text).split()) for text in doubts) > MOST_WORDS
    shown = list(map(first_sentence, doubts[:MOST_DOUBTS])) if is_long else doubts
    for k, text in enumerate(shown):
        opening = "Check the data before you rely on this report. " if k == 0 and of_the_data else "Take care: "
        closing = ""
        if is_long and k == len(shown) - 1:
            more = f" and {count_of(len(doubts) - len(shown), 'more warning')}" if len(doubts) > len(shown) else ""
            closing = f" The details{more} follow this page."
        page.text(opening + text + closing, "doubt")
    return doubts if is_long else []


def _thresholds(draft: Draft) -> list[Threshold]:
    """The report's own, and then any other at which a study was valued."""
    summary = draft.summary
    used = [*summary.recommendation, *(wtp for cells in summary.figures.values() for wtp in cells)]
    return [wtp for wtp in dict.fromkeys([*draft.wtp, *used]) if wtp is not None]


def _recommendation(page: Document, draft: Draft) -> None:
    page.text("Recommendation", "subheading")
    sentences = draft.summary.recommendation
    if None in sentences:
        page.text(" ".join(sentences[None]), "lead")
    alike: dict[str, list[str]] = {}
    for wtp in _thresholds(draft):
        if wtp is not None and wtp in sentences:
            alike.setdefault(" ".join(sentences[wtp]), []).append(draft.threshold(wtp))
    for text, thresholds in alike.items():
        page.text(f"At {' and at '.join(thresholds)}: {text}", "lead")
    if more := " ".join([draft.summary.research, *draft.summary.cautions]).strip():
        page.text(more)


def _key_figures(page: Document, draft: Draft) -> None:
    figures, thresholds = draft.summary.figures, _thresholds(draft) or [None]
    columns = {"Measure": list(figures)}
    for wtp in thresholds:
        head = "Value" if wtp is None else f"At {draft.threshold(wtp)}"
        columns[head] = [cells.get(wtp, cells.get(None, "not worked out")) for cells in figures.values()]
    gains = "Net gains are over rejecting, for the whole population. " if draft.summary.has_choices else ""
    page.table(gains + ROUNDED, columns, label="Key figures")


def _lines_of(block: Text | Table | Plot) -> float:
    if isinstance(block, Table):
        rows = [block.head, *([str(cell) for cell in row] for row in block.rows)]
        return 2 + sum(math.ceil(max(map(len, row)) * len(row) / LETTERS) for row in rows)
    return 0.4 + math.ceil(len(block.text) / LETTERS) if isinstance(block, Text) else 0


def open_with_the_first_page(draft: Draft) -> None:
    """Put it before the sections, which have all been written."""
    page, summary = Document("", voice=draft.document.voice), draft.summary
    cut_short = _doubts(page, draft)
    _recommendation(page, draft)
    _key_figures(page, draft)
    place = len(page.blocks)
    page.text("Assumptions", "subheading")
    page.points(summary.assumptions or ["The model and its distributions are taken to be right."])
    if summary.picture:
        room = PAGE - LINE * sum(map(_lines_of, page.blocks))
        height = min(max(room, LOWEST), HIGHEST, summary.picture.height)
        page.blocks.insert(place, replace(summary.picture, label="Key picture", height=height, scale=0.8))
    page.text("", "break")
    if cut_short:
        page.heading(IN_FULL)
        page.points(cut_short, "text")
    draft.document.blocks[:0] = page.blocks
