"""A report's sections, by the question that they answer. The app shows one chapter at a time."""

from collections.abc import Mapping
from typing import Any

from voi._core.progress import announce
from voi._data.scenarios import SCENARIO
from voi._report import appraisal, decision, inputs
from voi._report.draft import Draft, Group
from voi._report.opening import DISCOUNT, affected
from voi._report.study import study
from voi._results.result import Result
from voi._trial.result import ENBS


def the_decision(draft: Draft) -> None:
    announce("Working out the decision")
    decision.decision(draft)
    if draft.psa.subgroups:
        appraisal.subgroups(draft)
    decision.perfect_information(draft)
    if draft.psa.scenarios:
        appraisal.scenarios(draft, draft.labels.get(SCENARIO, SCENARIO))


def what_matters(draft: Draft) -> list[Group]:
    """Returns the inputs that have a clear value, the largest first."""
    leading = []
    draft.document.heading("Which inputs matter (EVPPI)")
    if draft.to_rank:
        announce("Ranking the inputs")
        leading = inputs.ranking(draft, draft.to_rank)
        inputs.independence(draft)
        announce("Following the leading inputs across thresholds")
        inputs.across_thresholds(draft, leading)
        announce("Searching for the best sets of inputs")
        inputs.best_sets(draft)
    else:
        draft.document.text("The PSA came without the model's inputs, so they could not be ranked.")
    if draft.groups:
        announce("Valuing the groups")
        draft.document.heading("Groups of inputs")
        inputs.ranking(draft, draft.groups, "Group")
        draft.document.table(
            "The inputs in each group.",
            {"Group": [label for label, _ in draft.groups], "Inputs": ["; ".join(own) for _, own in draft.groups]},
        )
    return leading


def the_study(draft: Draft, design: ENBS | Result) -> None:
    study(draft, design)
    if isinstance(design, ENBS) and (own := affected(None, None, DISCOUNT, design)[1]) != draft.scope:
        draft.take_care(f"The study was valued for {own}; all other values are for {draft.scope}.")
    if text := appraisal.another_decision(draft, design):
        draft.take_care(text)


def the_price(draft: Draft, price: Mapping[str, Any], design: ENBS | Result | None) -> None:
    announce("Trying each cut in the price")
    appraisal.price(draft, price, design)


def the_checks(draft: Draft, leading: list[Group], gam: bool) -> None:
    if draft.to_rank and gam and draft.analysis.method.name != "gam":
        announce("Comparing with mgcv")
        inputs.against_mgcv(draft, leading or draft.to_rank)
    announce("Checking that there were enough simulations")
    inputs.enough_rows(draft, leading)
