"""Which columns belong to one family, and which may be one more option's."""

import pandas as pd
import pytest
from columns import DC, TWO, Z, sample, sized, tied

from voi._io.roles.families import families, shaped_alike, whole_families
from voi._io.roles.pairing import Pairing
from voi._io.roles.strays import strays, unreadable_options, with_glued_options


@pytest.mark.parametrize(
    "names, options, found",
    [
        ("DEATHSBSC,DEATHSTRT", "BSC,TRT", {"DEATHS": "DEATHSBSC,DEATHSTRT"}),
        ("DEATHS_BSC,DEATHSTRT", "BSC,TRT", {"DEATHS": "DEATHS_BSC,DEATHSTRT"}),
        ("DEATHSBSC,AGE", "BSC,TRT", {}),
        ("DEATHSBSC", "BSC", {}),
        ("delta,climb", "a,b", {}),
        ("XA,XB", "A,B", {}),
        ("falls old,falls new,age", "mean old,mean new", {"falls": "falls old,falls new"}),
        ("falls mean old,falls mean new", "mean old,mean new", {"falls": "falls mean old,falls mean new"}),
        ("falls old,Falls new", "old,new", {"falls": "falls old,Falls new"}),
        ("falls old,falls new,Falls old", "old,new", {"falls": "falls old,falls new", "Falls": "Falls old"}),
        ("falls,falls new", ",new", {"falls": "falls,falls new"}),
        ("risk (a), risk (b)", ",new", {}),
    ],
)
def test_the_columns_of_a_family(names, options, found):
    each = families(names.split(","), options.split(","))
    assert {stem: ",".join(own.values()) for stem, own in each.items()} == found


def test_whole_families_and_keys_of_one_shape():
    assert whole_families(["falls b", "falls a", "dose a"], ["a", "b"]) == {"falls": ["falls a", "falls b"]}
    assert not whole_families(["falls 1", "falls 1 new"], ["mean", "mean new"])
    assert shaped_alike(["a", "b"]) and not shaped_alike(["a", ""]) and not shaped_alike(["old", "new"])


def outputs(cost="cost_{}", effect="qaly_{}", options=("old", "new")):
    names = [template.format(option) for template in (cost, effect) for option in options]
    return Pairing(names[:2], names[2:]), dict(zip(names, TWO.values(), strict=True))


def stray(more, **names):
    one, columns = outputs(**names)
    return strays(one, pd.DataFrame(columns | more), sample(**columns, **more))


X = {"x": Z[9]}
AFRESH, FOLLOWING = sized(9000, 8), 9000 + 500 * tied(0.55, 9)


@pytest.mark.parametrize(
    "more, found",
    [
        (X | {"cost_third": AFRESH}, ""),
        (X | {"cost_third": FOLLOWING}, "cost_third"),
        (X | {"cost_third": 9000 + 500 * tied(0.45, 9)}, ""),
        (X | {"Cost_third": FOLLOWING}, ""),
        (X | {"Cost_review": FOLLOWING}, "Cost_review"),  # it ends as one output does
        (X | {"cost_new_drug": FOLLOWING}, ""),
        (X | {"cost_OLD": FOLLOWING}, ""),
        (X | {"cost_third": AFRESH, "LY_third": Z[10]}, "cost_third LY_third"),
        (X | {"cost_third": AFRESH, "LY_other": Z[10], "third": Z[11]}, ""),
        (X | {"cost_third": FOLLOWING, "qly_third": Z[10], "QALY_thir": Z[11]}, "cost_third qly_third QALY_thir"),
        ({"cost_third": AFRESH / 5}, "cost_third"),
        ({"cost_third": AFRESH / 5, "fixed": 1.0}, "cost_third"),
        ({"cost_third": AFRESH / 10}, ""),
        ({"cost_third": AFRESH / 5, "cost_scan": Z[10]}, ""),
        (X | {"cost_third": FOLLOWING / 5}, ""),
        ({"coat_mild": AFRESH}, ""),
        ({"cost_gap": DC}, ""),
        (X | {"cost_third": AFRESH, "inc_qaly_third": Z[10]}, ""),
        (X | {"cost_third": FOLLOWING, "LY": Z[10]}, "cost_third"),
    ],
)
def test_a_cost_without_its_effect_may_be_an_options(more, found):
    assert stray(more) == found.split()


def test_a_cost_of_any_size_is_an_options_if_it_continues_their_letters():
    assert stray(X | {"cost_c": Z[8]}, options="ab") == ["cost_c"]
    assert stray({"cost": Z[8]}, options="ab") == ["cost"]
    assert not stray(X | {"cost_A": Z[8]}, options="ab")


@pytest.mark.parametrize(
    "name, found", [("nmd_mild", True), ("mnb_mild", False), ("nurse", False), ("nmd_best", False), ("nb_mild", False)]
)
def test_a_net_benefit_may_be_misspelt(name, found):
    columns = {"nmb_old": sized(900, 0), "nmb_new": sized(900, 1), name: sized(900, 2), "dose_nmdmild": Z[3]}
    one = Pairing([], ["nmb_old", "nmb_new"])
    assert strays(one, pd.DataFrame(columns), sample(**columns)) == [name] * found


def glued(more, **names):
    one, columns = outputs(**names)
    wider = with_glued_options(one, sample(**columns, **more))
    return wider and list(wider.arguments["costs"])


@pytest.mark.parametrize(
    "cost, effect, found",
    [("costalt", "qalyalt", True), ("cost_alt", "qaly_alt", False), ("costalt", "alt", False)],
)
def test_a_glued_option_has_both_words_of_the_outputs(cost, effect, found):
    more = {cost: AFRESH, effect: sized(6, 9)}
    assert glued(more) == (["old", "new", "alt"] if found else None)
    after = {name[4:].strip("_") + "_" * ("_" in name) + name[:4]: values for name, values in more.items()}
    assert glued(after, cost="{}_cost", effect="{}_qaly") == (["old", "new", "alt"] if found else None)


def test_glued_names_of_a_part_or_a_result_are_no_option():
    assert not glued({"COSTOLD": AFRESH, "QALYOLD": sized(6, 9)})
    assert not glued({"costx": AFRESH, "qalyx": TWO["qaly_new"]})
    assert not glued({"COST": AFRESH, "Q.A.L.Y.": sized(6, 9)})
    assert not glued({"altcost": AFRESH, "altqaly": sized(6, 9)})


def test_a_glued_option_beside_options_without_labels_of_their_own_goes_by_its_effects_name():
    more = {"costalt": AFRESH, "qalyalt": sized(6, 9)}
    assert glued(more, options=("", "new")) == ["qaly_", "qaly_new", "qalyalt"]
    more = {"costalt1y": AFRESH, "qalyalt1y": sized(6, 9)}
    assert glued(more, options=("new 1y", "new 2y")) == ["qaly_new 1y", "qaly_new 2y", "qalyalt1y"]


def test_only_a_column_of_text_that_would_add_an_option_is_one_that_cannot_be_read():
    one, columns = outputs()
    numeric = [*columns, "qaly_alt", "qaly_best", "LY_old", "LY_new"]
    assert unreadable_options(one, numeric, ["cost_alt", "cost_best", "cost_scan", "notes"]) == ["cost_alt"]
    assert not unreadable_options(one, [*columns, "LY_old"], ["LY_new"])


def test_outputs_that_name_no_option_have_no_glued_one():
    assert not with_glued_options(
        Pairing(["cost"], ["qaly"]), sample(cost=sized(6, 0), qaly=sized(6, 1), x=sized(6, 2))
    )
