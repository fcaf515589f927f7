"""The cost-effectiveness results beside which a value of information is read."""

import numpy as np
import pandas as pd

from voi._analysis.analysis import Analysis
from voi._analysis.noise import doubt_any_noise
from voi._core.errors import InputError, without_doubts
from voi._core.messages import advice
from voi._core.types import Numbers
from voi._data.plausible import COSTS_AND_EFFECTS
from voi._data.prepare import prepare, refuse_subgroups
from voi._data.psa import PSA, Draws, as_psa, provenance_of
from voi._estimators.guided import Guided


def costs_and_effects(outputs: Draws) -> tuple[pd.DataFrame, pd.DataFrame]:
    refuse_subgroups(psa := as_psa(outputs))
    if psa.costs is None or psa.effects is None:
        raise InputError("This needs costs and effects, not net benefits." + advice(" Give {}.", COSTS_AND_EFFECTS))
    return psa.costs, psa.effects


def _with_outcome(table: pd.DataFrame, psa: Draws, negated: str) -> pd.DataFrame:
    """If less is better, the table with `outcome`: the means in the column `negated`, as they were given."""
    if isinstance(psa, PSA) and provenance_of(psa).lower_is_better:
        table["outcome"] = 0.0 - table[negated]
    return table


def incremental(outputs: Draws) -> pd.DataFrame:
    """Mean costs and effects, cheapest first. Each option on the frontier is compared with the one before it.

    Parameters
    ----------
    outputs : PSA
        With costs and effects.

    Returns
    -------
    DataFrame
        With increments, the ICER, and whether each option is dominated. If less is better, `outcome` has the mean of
        the deaths, say, and `effect` is minus that, so that `incremental_effect` is the deaths averted.

    Examples
    --------
    >>> psa = voi.PSA(costs={"old": [1, 3], "new": [9, 15]}, effects={"old": [1, 1], "new": [2, 4]})
    >>> voi.incremental(psa)["icer"].tolist()
    [nan, 5.0]
    """
    costs, effects = costs_and_effects(psa := as_psa(outputs))
    means = {name: np.average(values, 0, psa.weights) for name, values in (("cost", costs), ("effect", effects))}
    table = pd.DataFrame({"option": costs.columns, **means})
    table = table.sort_values(["cost", "effect"], ascending=[True, False], ignore_index=True)
    cost, effect = table["cost"].to_numpy(), table["effect"].to_numpy()

    def icer(a: int, b: int) -> float:
        return float((cost[b] - cost[a]) / (effect[b] - effect[a]))

    frontier, status = [0], ["frontier"] * len(table)
    for k in range(1, len(table)):
        if effect[k] <= effect[last := frontier[-1]]:
            same = effect[k] == effect[last] and cost[k] == cost[last]
            status[k] = f"same as {table['option'][last]}" if same else "dominated"
            continue
        while len(frontier) > 1 and icer(*frontier[-2:]) > icer(frontier[-1], k):
            status[frontier.pop()] = "extendedly dominated"
        frontier.append(k)
    steps = table.loc[frontier, ["cost", "effect"]].diff().add_prefix("incremental_")
    table = table.join(steps).assign(icer=steps["incremental_cost"] / steps["incremental_effect"], status=status)
    return _with_outcome(table, psa, "effect")


def acceptability(outputs: Draws, *, wtp: Numbers | None = None) -> pd.DataFrame:
    """How each option fares at each threshold.

    Parameters
    ----------
    outputs : table or PSA
        Net benefits, with a row for each draw and a column for each option; a `PSA`; or R's `{"c", "e", "k"}` list.
    wtp : float or list, optional
        For costs and effects: the willingness to pay per unit of effect.

    Returns
    -------
    DataFrame
        The mean net benefit, the chance of being best (ties are shared), the expected loss against perfect information,
        and whether the option is on the frontier, as the best on average. For outputs of which less is better,
        `outcome` has their means as they were given.

    Examples
    --------
    >>> voi.acceptability({"old": [0, 0, 0, 0], "new": [5, 3, -2, 2]})["probability"].tolist()
    [0.25, 0.75]
    """
    table = each_option(outputs, wtp)
    with without_doubts():  # they have just been raised
        analysis = Analysis.of(outputs, wtp, Guided(), fewest_rows=2)
    doubt_any_noise(analysis, by_inputs=False)
    return table


def each_option(outputs: Draws, wtp: Numbers | None) -> pd.DataFrame:
    """The table of `acceptability`."""
    arrays, tables = prepare(outputs, wtp)[0], []
    means = [arrays.rows.mean(part) for part in arrays.parts]
    for t, threshold in enumerate(arrays.wtp):
        benefit = np.asfortranarray(arrays.benefit(arrays.x, t))  # by option, which makes a maximum far quicker
        loss = benefit.max(axis=1, keepdims=True) - benefit
        wins = loss == 0
        table = {
            "wtp": np.full(len(arrays.options), threshold),
            "option": arrays.options,
            "net_benefit": means[0] if len(means) == 1 else threshold * means[0] - means[1],
            "probability": arrays.rows.mean(wins / wins.sum(axis=1, keepdims=True)),
            "expected_loss": arrays.rows.mean(loss),
            "frontier": np.arange(len(arrays.options)) == arrays.best[t],
        }
        tables.append(table)
    columns = {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
    frame = pd.DataFrame(columns | {"option": list(arrays.options) * len(tables)})
    return _with_outcome(frame, outputs, "net_benefit") if len(means) == 1 else frame
