"""Something with a value for each option is an outcome, as deaths are, or an input, as each drug's price is.

Inputs are drawn apart. The outcomes of the options follow from the same inputs, and so from each other too.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from voi._data.vocabulary import Word, parse, role_of
from voi._io.roles.evidence import EXPLAINED, FOLLOWS, ROWS_TO_REGRESS, TIGHT, UNRELATED, Sample
from voi._io.roles.families import families

_OUTCOME = Word(r"events?|deaths?|dead|cases|infections|survival|alive|time|years|months|days|n|num(?:ber)?|count|t")
_PARAMETER = Word(r"p|pr|prob(?:ability)?|risk|rate|rr|hr|or|log\w*|c|u|util(?:ity)?|mu|beta|shape|scale|price|unit")


@dataclass(frozen=True)
class Ties:
    """The shares of a family's variance that other columns explain."""

    inputs: float  # of the column that follows from the inputs most closely
    each_other: float  # of the column that follows from the rest of the family most closely
    outputs: float  # of the column that follows from the outputs least closely

    @classmethod
    def of(cls, sample: Sample, family: list[str], inputs: Sequence[str], outputs: Sequence[str]) -> "Ties":
        return cls(
            max(sample.follows(name, inputs) for name in family),
            max(sample.follows(name, [other for other in family if other != name]) for name in family),
            min(sample.follows(name, outputs) if sample.varies(name) else 1 for name in family),
        )

    @property
    def move_together(self) -> bool:
        """With each other, or with the outputs. Correlated inputs do too, so this is a weak sign."""
        return self.each_other > FOLLOWS or self.outputs > TIGHT

    def show_an_outcome(self, named_so: bool, has_inputs: bool) -> bool:
        """A name such as "deaths" lowers the bar. So does a table with no inputs that could show more."""
        if named_so:
            return self.inputs > FOLLOWS or self.move_together
        return self.inputs > EXPLAINED if has_inputs else self.move_together

    @property
    def hint_at_an_outcome(self) -> bool:
        return max(self.inputs, self.each_other) > UNRELATED


def _is_named_as_an_output(stem: str, family: list[str], outputs: Sequence[str]) -> bool:
    """By a role alone, as "LY old" is; or as TreeAge names its outputs, with the option in brackets at the end."""
    in_brackets = all(name.endswith(")") for name in (*outputs, *family))
    return in_brackets or bool(role_of(stem) and not parse(stem).key)


def outcomes_among(
    sample: Sample, others: list[str], outputs: Sequence[str], options: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Of the columns that come one for each option: those that are outcomes, and those that may be."""
    found = families(others, options)
    whole = {stem: list(own.values()) for stem, own in found.items() if len(own) >= len(set(options))}
    tested = {name for stem, family in whole.items() if not _PARAMETER.search(stem) for name in family}
    inputs = [name for name in filter(sample.varies, others) if name not in tested]
    shown, unsure = [], []
    for stem, family in whole.items():
        is_outcome, may_be = _judged(sample, stem, family, inputs, outputs)
        if is_outcome:
            shown += family
        elif may_be:
            unsure += family
    return shown, unsure


def _judged(
    sample: Sample, stem: str, family: list[str], inputs: list[str], outputs: Sequence[str]
) -> tuple[bool, bool]:
    """Whether a family is an outcome, and whether it may be. One named as a parameter, such as "p death", is not."""
    as_an_output = _is_named_as_an_output(stem, family, outputs)
    if _PARAMETER.search(stem) and not as_an_output:
        return False, False
    named_so = as_an_output or (bool(_OUTCOME.search(stem)) and not role_of(stem))
    ties = Ties.of(sample, family, inputs, outputs)
    may_be = as_an_output or not inputs or (named_so and ties.hint_at_an_outcome)
    return ties.show_an_outcome(named_so, bool(inputs)), may_be


def may_be_an_input(name: str, values: pd.DataFrame, outputs: list[pd.DataFrame], inputs: pd.DataFrame) -> bool:
    """Whether a column of a long table may be an input, though it has `values` for each option."""
    if parse(name).role and not parse(name).key:  # such as "ICER" or "delta c"
        return False
    tables = [values, inputs, pd.concat(outputs, axis=1) if outputs else values[[]]]
    sample, (family, drawn, results) = Sample.of_tables(tables)
    family = list(filter(sample.varies, family))
    if not family or sample.rows < ROWS_TO_REGRESS:
        return False
    ties = Ties.of(sample, family, drawn, results)
    return ties.inputs < EXPLAINED and (bool(_PARAMETER.search(name)) or not ties.move_together)


def drawn_afresh(table: pd.DataFrame, inputs: list[pd.DataFrame]) -> list[str]:
    """The columns of a table that are neither among the known inputs nor follow from them, and so are inputs too."""
    known = [name for frame in inputs for name in frame]
    new = [name for name in table if name not in known]
    sample = Sample(pd.concat([*inputs, table[new]], axis=1))
    by = [name for name in known if name in sample.columns]
    return [
        name for name in new if name in sample.columns and sample.varies(name) and sample.follows(name, by) < FOLLOWS
    ]
