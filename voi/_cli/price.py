"""Price cuts from the command line."""

from argparse import Namespace
from dataclasses import dataclass
from typing import Any

import pandas as pd

import voi
from voi._analysis.price import spends_of
from voi._cli import reading
from voi._cli.values import flat, name_or_number
from voi._core.errors import InputError
from voi._core.format import plain
from voi._settings.program import parts_of_costs, spend_column


def _spend(a: Namespace, psa: voi.PSA) -> Any:
    """For a part of the costs, the file is read again with that alone as an input."""
    if a.spend not in parts_of_costs(psa):
        return a.spend if (psa.record["name"] == a.spend).any() else name_or_number(a.spend)
    again = reading.read(a, inputs=a.spend)
    found = spends_of(again, spend_column(again.inputs, a.spend, a.price_of))
    return dict(zip(psa.subgroups, found, strict=True)) if psa.subgroups else found[0]


def price_arguments(a: Namespace, psa: voi.PSA) -> dict[str, Any]:
    if a.price_of is None or a.spend is None:
        raise InputError("Price cuts need both --price-of and --spend.")
    cuts = flat(a.cuts)
    return {"option": a.price_of, "spend": _spend(a, psa), "cuts": cuts and [round(cut, 12) for cut in cuts]}


@dataclass(frozen=True)
class PriceTable:
    """The table from `price_cuts`, to be written as any result is."""

    frame: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        return self.frame

    def to_dict(self) -> dict[str, Any]:
        points = plain(pd.DataFrame(self.frame.attrs["turning_points"]))
        return plain(self.frame) | dict(self.frame.attrs) | {"turning_points": points}

    def _parts_of_display(self) -> tuple[str, pd.DataFrame, list[str]]:
        table = self.frame.drop(columns=["best_from", "pays_until"], errors="ignore")
        return "Price cuts, with losses per person; 95% intervals", table, self.frame.attrs["findings"]
