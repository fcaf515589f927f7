"""Each rule that tells a result from an input, alone, with each of its conditions met and not met."""

import numpy as np
import pandas as pd
import pytest
from columns import COSTS, DC, DE, EFFECTS, INPUTS, TWO, Z, sized, tied

from voi._io.roles import results
from voi._io.roles.results import Results, Search, Verdict
from voi._io.table import FromFormulas

INCREMENTS = {"inc cost": DC, "inc QALY": DE}


def judged(rule, columns, outputs=TWO, rows=400, **found):
    """The outputs are costs and then as many effects, or one net benefit. `found` are the verdicts so far."""
    names, half = list(outputs), len(outputs) // 2
    search = Search(pd.DataFrame(outputs | columns)[:rows], names[:half], names[half:], ["old", "new"])
    search.found.update({Verdict[verdict]: set(own) for verdict, own in found.items()})
    return {name: verdict.name for name, verdict in rule(search).items()}


def test_formulas_show_only_the_columns_that_lead_back_to_an_output():
    formulas = FromFormulas({"b": ["a"], "a": ["cost_old"], "x1": ["x0"], "cost_new": ["cost_old"]})
    search = Search(pd.DataFrame(TWO), COSTS, EFFECTS, ["old", "new"], formulas)
    assert set(results.computed_by_formulas(search)) == {"a", "b"}


def test_a_copy_of_an_options_output_is_a_result_only_if_it_is_named_as_one():
    copies = dict.fromkeys(["price", "cost again"], TWO["cost_new"])
    assert list(judged(results.worked_out_exactly, copies)) == ["cost again"]
    assert list(judged(results.worked_out_exactly, {"gap": DC}, INCREMENTS)) == ["gap"]


def test_names_that_show_a_result():
    assert list(judged(results.summaries_by_name_alone, dict.fromkeys(["wtp", "best", "x"], 1))) == ["wtp", "best"]
    texts = dict.fromkeys(["ICER", "best strategy", "curve"], "dominated")
    assert list(judged(results.text_about_the_winner, texts)) == ["ICER", "best strategy"]
    suspects, others = ["NMB old", "inc cost scan", "cost new 5y"], ["cost scan 5y", "LY new"]
    assert list(judged(results.named_like_results, dict.fromkeys(suspects + others, 1))) == suspects


@pytest.mark.parametrize(
    "names, sizes, verdict",
    [
        (("cost_k", "qaly_k"), (9000, 0.9), "RESULT"),
        (("cost_k", "qaly_k"), (900, 0.9), "SUSPECT"),
        (("cost_k", "qaly_k"), (9000, 6), "SUSPECT"),
        (("k_cost", "k_qaly"), (9000, 0.9), None),
    ],
)
def test_another_cost_and_effect_must_be_named_and_sized_as_the_outputs_are(names, sizes, verdict):
    outputs = TWO | {name: TWO[name] / 10 for name in EFFECTS}
    found = judged(results.other_costs_with_effects, dict(zip(names, map(sized, sizes, (8, 9)), strict=True)), outputs)
    assert found == (dict.fromkeys(names, verdict) if verdict else {})


@pytest.mark.parametrize(
    "outputs, are_suspects",
    [
        (INCREMENTS, True),
        ({"NMB": DC}, True),
        ({"inc cost": DC, "QALYs gained": DE}, True),
        ({"gain": DC}, False),
        ({"inc cost": DC, "cost b": DC, "inc QALY": DE, "QALY b": DE}, False),
    ],
)
def test_plainly_named_totals_are_suspects_beside_increments_or_net_benefits(outputs, are_suspects):
    totals = dict.fromkeys(["cost new", "QALY new", "c_well", "u_well"], 1)
    assert list(judged(results.totals_beside_the_increments, totals, outputs)) == list(totals)[: 2 * are_suspects]


def test_totals_and_their_outcomes_are_looked_for_only_behind_one_incremental_cost_and_effect():
    totals = dict(zip(["P usual", "P drug", "H usual", "H drug"], TWO.values(), strict=True))
    falls = {"deaths usual": tied(0.16, 8, 20), "deaths drug": Z[21]}
    columns = totals | falls | {"x": Z[8]}
    found = judged(results.outcomes_behind_the_increments, columns, INCREMENTS, RESULT=totals)
    assert found == dict.fromkeys(falls, "UNSURE")
    for outputs in ({"inc NMB": DC}, {"inc cost": DC, "inc cost b": DC, "inc QALY": DE, "inc QALY b": DE}):
        assert not judged(results.totals_behind_the_increments, columns, outputs)
        assert not judged(results.outcomes_behind_the_increments, columns, outputs, RESULT=totals)


def test_health_is_a_suspect_only_beside_its_own_cost():
    columns = dict.fromkeys(["cost home", "QALYs home", "utility home", "QALYs ward", "LY ward"], 1)
    assert list(judged(results.health_beside_a_resulting_cost, columns, RESULT=["cost home", "LY ward"])) == [
        "QALYs home"
    ]


@pytest.mark.parametrize(
    "name, values, others, verdict",
    [
        ("LY", 1.0, INPUTS, "RESULT"),
        ("LY", Z[9], INPUTS, None),
        ("total cost", Z[9], INPUTS, None),
        ("LY", Z[9], {"fixed": 1.0}, "UNSURE"),
        ("LY", tied(0.3), {"fixed": 1.0}, "RESULT"),
    ],
)
def test_a_suspect_that_is_constant_or_has_no_inputs_to_follow(name, values, others, verdict):
    assert judged(results.suspects_that_follow, others | {name: values}, SUSPECT=[name]).get(name) == verdict


@pytest.mark.parametrize("other", [Z[8] + 9 + Z[9], Z[8] - 9 + Z[9], np.zeros(400)])
def test_a_copy_of_a_result_is_neither_the_larger_of_two_nor_its_difference_from_a_constant(other):
    columns = {"a": Z[8], "b": other, "x": Z[8], "y": other}
    assert not judged(results.differences_of_results, columns, RESULT="ab")


def test_a_column_is_tied_to_the_inputs_only_among_three_that_vary_and_copy_no_output():
    two = {"foo": Z[0], "a": tied(0.7)}
    assert list(judged(results.tied_to_outputs_and_inputs, two | {"b": Z[9]})) == ["foo"]
    for third in (1.0, TWO["qaly_old"]):
        assert not judged(results.tied_to_outputs_and_inputs, two | {"b": third})


def test_a_column_is_reported_as_the_outputs_are_if_it_shares_their_first_word_or_several_options_last():
    def found(outputs, values, rows=400):
        ending = {f"{name} mean": own for name, own in outputs.items()}
        return list(judged(results.reported_as_the_outputs_are, INPUTS | {"falls mean": values, "%": 1}, ending, rows))

    assert found(TWO, tied(0.26), 400) == found(TWO, Z[0], 50) == ["falls mean"]
    assert not (found(TWO, tied(0.15)) or found(TWO, Z[0], 49) or found(TWO, TWO["cost_new"]))
    assert not found({"cost": DC, "QALY": DE}, Z[0])


def test_outcomes_of_each_option_need_outputs_of_several():
    deaths = INPUTS | {"deaths_old": tied(0.9), "deaths_new": tied(0.9, 1, 21)}
    assert judged(results.outcomes_of_each_option, deaths)
    assert not judged(results.outcomes_of_each_option, deaths, INCREMENTS)


def test_a_cost_that_one_effect_shows_to_be_a_result_stays_one_beside_a_smaller_effect():
    columns = {"cost_k": sized(9000, 8), "qaly_k_lifetime": sized(6, 9), "qaly_k_1y": sized(0.8, 10)}
    assert judged(results.other_costs_with_effects, columns)["cost_k"] == "RESULT"


def test_results_without_some_names():
    assert Results(["a", "b"], ["c"], ["d"]).without("ad") == Results(["b"], ["c"], [])
