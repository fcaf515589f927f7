"""How the decision and the EVPI move with the probabilities of the scenarios."""

from typing import Any

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.decisions import choices_in_words
from voi._core.errors import InputError
from voi._core.messages import Arg, say
from voi._core.types import Array
from voi._data.psa import PSA, check_unedited, how_to_join, provenance_of, table_of
from voi._data.subgroups import with_a_share
from voi._estimators.guided import Guided

STEPS = 100


def _means(model: PSA, wtp: Any) -> Array:
    """A row for each subgroup, times its share: each option's mean net benefit, then the mean of each draw's best."""
    analysis = Analysis.of(model, wtp, Guided(), fewest_rows=2)
    if len(analysis.given.wtp) > 1:
        raise InputError(say("This is for one threshold. Give one number as {}.", Arg("wtp")))
    each = [(share, one.benefit(one.x, 0)) for share, one in analysis.populations]
    return np.array([share * analysis.given.rows.mean(np.c_[nb, nb.max(axis=1)]) for share, nb in each])


def by_probability(psa: Any, wtp: Any) -> pd.DataFrame:
    """For each scenario's probability from 0 to 1, while the others keep their ratios: the best option and the EVPI."""
    if not (isinstance(psa, PSA) and psa.scenarios and psa.probabilities):
        raise InputError("This needs scenarios." + how_to_join("scenarios"))
    check_unedited(psa)
    means = np.array(
        [_means(model, provenance_of(psa).wtp if wtp is None else wtp) for model in psa.scenarios.values()]
    )
    given, rows = np.array(list(psa.probabilities.values())), []
    for label, own in zip(psa.scenarios, np.eye(len(given)), strict=True):
        others = given * (1 - own) if (given * (1 - own)).any() else 1 - own
        for chance in np.arange(STEPS + 1) / STEPS:
            mixed = np.tensordot(chance * own + (1 - chance) * others / others.sum(), means, 1)
            best = choices_in_words(table_of(psa).columns[mixed[:, :-1].argmax(axis=1)], with_a_share(psa.shares))
            rows.append((label, chance, best, (mixed[:, -1] - mixed[:, :-1].max(axis=1)).sum()))
    return pd.DataFrame(rows, columns=["scenario", "probability", "best", "evpi"])
