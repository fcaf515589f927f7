"""Outputs that are differences, made into a column for each option."""

import pandas as pd

from voi._core.errors import InputError, listing
from voi._core.messages import say
from voi._data.names import UNNAMED
from voi._data.psa import paired
from voi._data.record import Entry, remark
from voi._data.vocabulary import VERSUS, key_of, parse, tidy
from voi._io.assembly.layout import Comparison
from voi._io.assembly.order import Tables


def _from_contrasts(frame: pd.DataFrame) -> pd.DataFrame:
    """Each option less the first, from columns called "B vs A", "C vs B" and so on."""
    edges = {}
    for name in frame:
        sides = [tidy(side) for side in VERSUS.split(name, 1)]
        sides[0] = parse(f"cost {sides[0]}").bare or "Intervention"
        edges[name] = sides
    labels = {key_of(side): side for sides in edges.values() for side in sides[::-1]}
    totals = {next(iter(labels)): 0.0 * frame.iloc[:, 0]}
    for _ in edges:
        for name, (one, other) in ((name, map(key_of, sides)) for name, sides in edges.items()):
            if one not in totals and other in totals:
                totals[one] = totals[other] + frame[name]
            elif other not in totals and one in totals:
                totals[other] = totals[one] - frame[name]
    if len(totals) < len(labels):
        raise InputError(
            say("The comparisons {} do not link all options. Name those of one decision.", listing(frame.columns))
        )
    return pd.DataFrame({labels[key]: totals[key] + 0.0 for key in labels})


def _with_zeros(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    comparator = "Reference" if UNNAMED in frames[0] else UNNAMED
    return [frame.assign(**{comparator: 0.0})[[comparator, *frame]] for frame in frames]


def _has_its_comparator(frames: list[pd.DataFrame]) -> bool:
    """Whether one of several options is zero in every output."""
    return frames[0].shape[1] > 1 and any(all((frame[name] == 0).all() for frame in frames) for name in frames[0])


def with_comparator(outputs: Tables, comparison: Comparison, record: list[Entry]) -> Tables:
    """The outputs with a column for every option. Where they are differences, the comparator's is zero."""
    if comparison is Comparison.TOTALS:
        return outputs
    frames = list(outputs.values())
    if all(frame.shape[1] == 1 for frame in frames):
        frames = [frame.set_axis(["Intervention"], axis=1) for frame in frames]
    elif len(frames) == 2:
        frames = list(paired(*frames))
    if comparison is Comparison.AS_NAMED:
        record.append(remark("The outputs were taken as differences between the options that they name."))
        return dict(zip(outputs, map(_from_contrasts, frames), strict=True))
    against = "one comparator"
    if comparison is Comparison.PREVIOUS:
        against, frames = "the option before", [frame.cumsum(axis=1) for frame in frames]
    if not _has_its_comparator(frames):
        frames = _with_zeros(frames)
        record.append(
            remark(f"The outputs were taken as differences from {against}, and the comparator added as zero.")
        )
    return dict(zip(outputs, frames, strict=True))
