"""Whether an analysis's outputs were rounded so coarsely that its values are inflated."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from voi._core.errors import without_doubts
from voi._core.messages import Kind, Message, of_kind
from voi._core.types import Array
from voi._data.psa import PSA, from_r_list, rounding_of
from voi._data.rounded import Rounded, rounding_in
from voi._estimators.base import Outputs
from voi._estimators.rounding import RoundingErrors

INFLATED = 0.05  # the share by which rounding must raise the EVPI to be worth a remark
MISLEADING = 0.1  # the share of the EVPI that the errors alone must be worth, for the same
NEGLIGIBLE = 0.01  # of the largest EVPI at any threshold or cut
REMEDY = "Save the outputs with more decimal places."
_TABLES = {"effects": "the effects", "net_benefit": "each", "costs": "the costs"}  # in the order of `Outputs.parts`


@dataclass(frozen=True)
class Saved:
    """How one decision's outputs were rounded."""

    errors: RoundingErrors
    words: tuple[str, ...]  # such as "the effects to the nearest 0.01"

    @classmethod
    def of(cls, given: Any, outputs: Outputs) -> "Saved":
        """`given` is what the user gave, and `outputs` the arrays that were made of it."""
        with without_doubts():  # they have been raised
            psa = given if isinstance(given, PSA) else from_r_list(given)
        if psa is None:
            each = [rounding_in({"net_benefit": pd.DataFrame(outputs.parts[0], columns=outputs.options, copy=False)})]
        else:
            each = list(map(rounding_of, (psa.scenarios or {"": psa}).values()))
        widths, words = [], []
        for rounding in each:
            tables = {name: rounding[name] for name in _TABLES if name in rounding}
            parts = [*tables.values(), Rounded({}, ())][: len(outputs.parts)]  # health at a threshold has no costs
            widths.append([part.widths(outputs.options) for part in parts])
            words += [f"{_TABLES[name]} {text}" for name, table in tables.items() for text in table.words]
        return cls(RoundingErrors(outputs, widths), tuple(words))


class Coarseness(NamedTuple):
    """Each array has a value for each threshold or cut."""

    inflates: Array  # whether rounding clearly raises the EVPI
    unrounded: Array  # the EVPI without rounding where it does, or NaN if that cannot be known; elsewhere the EVPI
    misleads: Array  # whether it may clearly raise an EVPPI or an EVSI
    words: str

    @classmethod
    def of(cls, saved: Sequence[Saved], populations: Sequence[tuple[float, Outputs]], evpi: Array) -> "Coarseness":
        excess, unsure, alone = np.zeros((3, len(evpi)))
        for own, (share, outputs) in zip(saved, populations, strict=False):  # there are none for half of the rows
            harm = own.errors.harm(outputs)
            excess += share * harm.excess
            unsure += share * harm.excess * harm.is_unsure
            alone += share * harm.alone
        least = NEGLIGIBLE * evpi.max()
        inflates = excess > np.maximum(INFLATED * (evpi - excess), least)
        unrounded = np.where(inflates, np.where(unsure > least, np.nan, evpi - excess), evpi)
        misleads = inflates | ((alone > np.maximum(MISLEADING * evpi, least)) & (evpi > 0))
        words = dict.fromkeys(text for own in saved for text in own.words)
        return cls(inflates, unrounded, misleads, " and ".join(words))

    @property
    def doubts(self) -> tuple[Message, ...]:
        """For any value of partial information."""
        if not self.misleads.any():
            return ()
        text = (
            f"The outputs seem to be rounded, {self.words}, which is coarse beside the differences between the "
            "options. A regression can follow the rounding errors, so an input or a study may seem worth more than it "
            f"is. {REMEDY}"
        )
        return (of_kind(text, Kind.DOUBT),)
