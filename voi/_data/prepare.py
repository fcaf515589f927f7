"""From the outputs in any form to the arrays that the estimators take."""

from typing import Any

import numpy as np
import pandas as pd

from voi._core.code import PYTHON, R_SHOWN
from voi._core.errors import InputError, doubt, without_doubts
from voi._core.messages import Arg, Phrase, advice, say
from voi._data.plausible import doubts_of_net_benefits
from voi._data.psa import (
    PSA,
    check_size,
    check_unedited,
    from_r_list,
    located_inputs,
    paired,
    provenance_of,
    sampling_of,
    scale_of,
    table_of,
    thresholds_of,
)
from voi._data.tables import as_frame, check_rows, matrix
from voi._data.units import Scale, scale_of_table
from voi._estimators.base import Outputs

GIVE_WTP = say(
    "Give {}.",
    Phrase(
        python="wtp, such as wtp=20000",
        r="wtp, such as wtp = 20000",
        command="--wtp, such as --wtp 20000",
        words="one, such as 20,000",
    ),
).about("wtp")


def refuse_subgroups(outputs: Any) -> None:
    if isinstance(outputs, PSA) and outputs.subgroups:
        first = next(iter(outputs.subgroups))
        pooled = Phrase(python="psa.pooled()", r="pooled(psa)", command="--pooled")
        one = Phrase(python=f"psa.subgroups[{PYTHON.value(first)}]", r=f"psa$subgroups[[{R_SHOWN.value(first)}]]")
        remedy = advice(" Give {} for one decision for all{}.", pooled, advice(", or one subgroup, such as {}", one))
        raise InputError("This is for one decision, and each subgroup of this PSA has its own." + remedy)


def psa_in(outputs: Any) -> PSA | None:
    """The outputs as a PSA, unless they are a bare table."""
    with without_doubts():  # `prepare` raises them
        return outputs if isinstance(outputs, PSA) else from_r_list(outputs)


def scale_of_outputs(outputs: Any) -> Scale:
    """Whether outputs in any form are health or money."""
    if (psa := psa_in(outputs)) is not None:
        return scale_of(psa)
    table = as_frame(outputs, "outputs")
    check_size(table, "outputs")
    return scale_of_table(pd.DataFrame(matrix(table, "outputs"), columns=table.columns, copy=False), None, False)


def prepare(outputs: Any, wtp: Any, scale: Scale | None = None) -> tuple[Outputs, pd.DataFrame, pd.DataFrame | None]:
    """The arrays, a table that has their row labels, and the inputs if they came along. Net benefits are not copied.

    `scale` is that of the whole PSA, if these outputs are a part of it.
    """
    refuse_subgroups(outputs)
    psa = outputs if isinstance(outputs, PSA) else from_r_list(outputs)
    if psa is not None:
        check_unedited(psa)
    inputs = None if psa is None else located_inputs(psa)
    rows = None if psa is None else sampling_of(psa)
    if psa is None or psa.net_benefit is not None:
        table = as_frame(outputs, "outputs") if psa is None else table_of(psa)
        check_size(table, "outputs")
        if wtp is not None and not (scale or scale_of_outputs(outputs)).health:
            raise InputError(
                say(
                    "These outputs are net benefits, so {} cannot change them. Leave it out, or give costs and "
                    "effects.",
                    Arg("wtp"),
                )
            )
        values = matrix(table, "outputs")
        if psa is None:
            for text in doubts_of_net_benefits(table, values):
                doubt(text)
        if wtp is not None:
            thresholds = np.array(thresholds_of(wtp))
            return Outputs((values, np.zeros_like(values)), thresholds, tuple(table.columns), rows), table, inputs
        return Outputs((values,), np.array([np.nan]), tuple(table.columns), rows), table, inputs
    wtp = provenance_of(psa).wtp if wtp is None else wtp
    if wtp is None:
        raise InputError(say("Costs and effects need a willingness-to-pay threshold. {}", GIVE_WTP))
    costs, effects = paired(psa.costs, psa.effects)
    check_rows({"costs": costs, "effects": effects})  # the attributes may have been changed in place since
    thresholds = np.array(thresholds_of(wtp))
    return (
        Outputs((matrix(effects, "effects"), matrix(costs, "costs")), thresholds, tuple(costs.columns), rows),
        costs,
        inputs,
    )
