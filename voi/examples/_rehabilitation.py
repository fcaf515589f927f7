"""A small Markov model with invented but plausible numbers."""

import numpy as np
import pandas as pd

from voi._core.errors import generator, whole
from voi._core.types import Seed
from voi._data.psa import PSA


def rehabilitation(rows: int = 10_000, rng: Seed = 0) -> PSA:
    """Costs and QALYs of usual care, group classes and home visits after a hip fracture, with ten named inputs.

    People fall again in the first year with a probability that depends on their care. Some who fall lose their
    independence. The model follows them for ten years, discounting at 3.5%. Its numbers are invented.

    Parameters
    ----------
    rows : int
        The number of draws.
    rng : int or Generator
        The seed.

    Returns
    -------
    PSA

    Examples
    --------
    >>> voi.examples.rehabilitation(100).inputs.shape
    (100, 10)
    """
    rows, rng = whole(rows, "rows"), generator(rng)
    inputs = {
        "p_fall_usual": rng.beta(60, 140, rows),
        "p_fall_group": rng.beta(22, 68, rows),
        "p_fall_home": rng.beta(9, 36, rows),
        "p_dependent": rng.beta(12, 48, rows),
        "death_rate": rng.gamma(100, 0.0009, rows),
        "utility_loss": rng.beta(15, 45, rows),
        "cost_fall": rng.gamma(25, 120, rows),
        "cost_care_year": rng.lognormal(np.log(6000), 0.25, rows),
        "cost_group": rng.gamma(64, 11, rows),
        "cost_home": rng.gamma(36, 38, rows),
    }
    years = np.arange(10) + 0.5
    life = (np.exp(-np.outer(inputs["death_rate"], years)) / 1.035**years).sum(axis=1)
    costs, effects = {}, {}
    for option, key in {"Usual care": "usual", "Group classes": "group", "Home visits": "home"}.items():
        falls = inputs[f"p_fall_{key}"]
        dependent_years = falls * inputs["p_dependent"] * life
        care = falls * inputs["cost_fall"] + dependent_years * inputs["cost_care_year"]
        costs[option] = inputs.get(f"cost_{key}", 0) + care
        effects[option] = 0.7 * life - 0.05 * falls - dependent_years * inputs["utility_loss"]
    return PSA(costs=costs, effects=effects, inputs=inputs, unit="QALY")


def as_csv() -> str:
    """The example as a model would save it."""
    psa = rehabilitation()
    parts = {"Cost ": psa.costs, "QALYs ": psa.effects, "": psa.inputs}
    wide = pd.concat([pd.DataFrame(part).add_prefix(prefix) for prefix, part in parts.items()], axis=1)
    return str(wide.to_csv(index=False, lineterminator="\n"))
