"""The section on cuts in one option's price."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from voi._analysis.analysis import Analysis
from voi._analysis.price import Icers
from voi._core.rounding import Figure
from voi._drawing import appraisal_plots
from voi._drawing.document import Plot, estimates
from voi._report.draft import ROUNDED, Draft
from voi._report.increments import icer_cell
from voi._trial.price_cuts import Prices, prices, why_not_priced


def _rivals(icers: Mapping[str, Icers]) -> str:
    """A sentence that says what the ICERs are against, if there are any."""
    if all(np.isnan(own.values).all() for own in icers.values()):
        return ""
    if "" in icers:
        return f" The ICER is against its best rival, “{icers[''].versus}”."
    each = "; ".join(f"“{own.versus}” in “{label}”" for label, own in icers.items())
    return f" Each ICER is against its best rival in that subgroup: {each}."


def _table(draft: Draft, found: Prices) -> None:
    table = found.table
    losses = [name for name in ("shortfall", "evpi", "evpi_without_noise") if name in table]
    table = draft.valued(table.assign(se=(table["evpi_upper"] - table["evpi"]) / 2), [*losses, "se"])
    evpi, loss = estimates(table, "evpi", "shortfall")
    columns: dict[str, Any] = {"Cut": list(map(Figure.share, table["cut"])), "Best option": list(table["best"])}
    for label, own in found.icers.items():
        columns[f"ICER in “{label}”" if label else "ICER"] = [icer_cell(value, own.effect) for value in own.values]
    columns |= {"Loss from adopting": loss, "EVPI": evpi}
    noise = ""
    if found.noise:
        columns["EVPI without noise"] = estimates(table, "evpi", "evpi_without_noise")[1]
        noise = f" The EVPI includes noise from {found.noise.cause}."
    caption = draft.in_value(f"Cuts in the price of “{draft.priced}”, with losses per person")
    draft.document.table(f"{caption}{draft.at(found.wtp)}.{_rivals(found.icers)}{noise} {ROUNDED}", columns)


def _risk_chart(draft: Draft, found: Prices) -> Plot:
    risks = draft.valued(found.risks.assign(wtp=found.wtp), ["shortfall", "evpi"]).drop(columns="wtp")
    return draft.figure(
        f"The payer’s risk from each option at each cut{draft.at(found.wtp)}: the loss from adopting it now, stacked "
        "on the EVPI." + draft.about_noise,
        partial(appraisal_plots.risk, risks, currency=draft.value.name),
        risks.rename(columns={"shortfall": "loss_from_adopting"}),
        3.7,
    )


def price_cuts(draft: Draft, given: Mapping[str, Any], design: Any) -> None:
    psa, each = draft.as_given, []  # the user names the option and the spend as the PSA does, and not by their labels
    thresholds: Sequence[float | None] = draft.valuations
    for wtp in thresholds or [None]:
        analysis = Analysis.of(psa, wtp, **draft.options)
        each.append(prices(psa, analysis, given["option"], given["spend"], given.get("cuts"), None, draft.labels))
    draft.document.heading("Price")
    for found in each:
        draft.conclude(draft.opening(found.wtp) + " ".join(found.findings))
        for sentence in found.headlines:
            draft.summary.recommend(draft.key(found.wtp), sentence)
    for text in dict.fromkeys(text for found in each for text in found.doubts):
        draft.take_care(text)
    draft.document.text(
        f"The loss from adopting is what giving everyone “{draft.priced}” now would lose, against the best choice on "
        "current evidence. A lower price reduces it. The EVPI is the loss that only more evidence can remove "
        f"{draft.document.cite('Grimm et al., 2017')}."
    )
    if design is not None and (reason := why_not_priced(design)):
        draft.document.text(reason)
    for found in each:
        _table(draft, found)
    draft.summary.show(_risk_chart(draft, each[0]))
