"""Whether a table that was not read adds anything to the PSA that was."""

import pandas as pd

from voi._data.psa import PSA, options_of
from voi._data.vocabulary import parse
from voi._io.roles.derived import Derived
from voi._io.roles.evidence import EXPLAINED, Sample
from voi._io.roles.pairing import pairings


def _of_other_options(names: list[str], psa: PSA) -> list[str]:
    paired = [name for one in pairings(names) if one.costs and not one.increment for name in one.columns]
    ours = {parse(f"cost {option}").key for option in options_of(psa)}
    return [name for name in paired if parse(name).key not in ours]


def unexplained(psa: PSA, frame: pd.DataFrame) -> list[str]:
    """The columns, all numeric, that are neither copies of the PSA's nor worked out from it.

    That the outputs predict a column shows nothing, since they predict their own inputs too. Nor is another option
    explained by following from the inputs, as any result does.
    """
    tables = psa.costs, psa.net_benefit if psa.effects is None else psa.effects, psa.inputs, frame
    sample, (costs, effects, inputs, columns) = Sample.of_tables([frame[[]] if one is None else one for one in tables])
    derived, known = Derived(sample, costs, effects).kinds, [*costs, *effects, *inputs]
    options = _of_other_options(list(frame), psa)

    def is_explained(name: str, column: str) -> bool:
        copied = column in derived or sample.equal(known, sample.columns[column], sample.slack([column])).any()
        return bool(copied) or (name not in options and sample.follows(column, inputs) > EXPLAINED)

    return [name for name, column in zip(frame, columns, strict=True) if not is_explained(name, column)]
