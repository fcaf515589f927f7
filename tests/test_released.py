"""What earlier releases stored opens whole, and their designs give the same data and costs."""

import gzip
import html
import pickle
import warnings
from pathlib import Path

import pandas as pd
import pytest
from commands import run

import voi
from voi._results import stored
from voi._trial.doubts import about_storage


def opened(version):
    return pickle.loads(gzip.decompress((Path(__file__).parent / "released" / f"{version}.pickle.gz").read_bytes()))


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0", "0.3.0"])
def test_pickles_open_whole(version, tmp_path):
    kept = opened(version)
    for name, summaries in kept["summaries"].items():
        pd.testing.assert_frame_equal(kept["designs"][name](kept["psa"].inputs, 20, 0), summaries)
    for name, design in kept["enbs"].items():
        assert (design.verdict, design.best_n) == kept["said"][name] and design.plot() and repr(design)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            again = voi.enbs(kept["values"][name], **kept["plan"]).to_frame()
            assert float(voi.evsi(kept["psa"], study=kept["designs"][name], n=10, datasets=1)) > -99
        for column in ("participants", "cost", "enbs", "se"):
            assert list(again[column]) == pytest.approx(list(design.to_frame()[column]))
    design = kept.get("searched", kept["enbs"]["binary"])
    page = voi.report(kept["psa"], tmp_path / "r.html", design=design, gam=False).read_text("utf-8")
    verdict = design.best()["verdict"][0]
    # A report rounds the money in a verdict, unless the release kept only its words.
    assert (verdict[: verdict.index(".")] if version == "0.3.0" else verdict) in html.unescape(page)


@pytest.mark.parametrize(
    "version, name, lost", [("0.1.0", "exponential", "follow_up"), ("0.2.0", "weibull", "accrual")]
)
def test_a_time_that_was_not_stored_is_said(version, name, lost):
    kept = opened(version)
    with pytest.warns(UserWarning, match=f"lacks its study's {lost}, which"):
        voi.enbs(kept["values"][name], recruitment=100, **kept["plan"])


def test_an_inputs_name_is_not_taken_for_a_time_that_was_lost():
    value = opened("0.2.0")["values"]["weibull"]
    value.settings["study"] = "Binomial(pars='p at accrual=2')"
    assert list(about_storage(value)) == []


def test_format_2_keeps_its_arms_and_follow_up():
    kept = opened("0.2.0")
    plan = kept["plan"] | {"recruitment": 100, "cost_per_participant": {"control": 1, "treated": 2}}
    frame = voi.enbs(stored.load(kept["stored"]), **plan).to_frame()
    assert list(frame["years"]) == [2.2, 3] and list(frame["cost"]) == [10_030, 10_150]


def test_format_3_keeps_the_whole_study_for_sizes_that_are_bound_to_it():
    psa, study = opened("0.2.0")["psa"], voi.studies.TwoArmBinary("p", "q", accrual=1, follow_up=2, cluster_size=5)
    with pytest.warns(UserWarning, match="Give icc"):
        first, more = (voi.evsi(psa, study=study, n=n, datasets=1) for n in (10, 50))
    table = pd.concat([first.to_frame(), more.to_frame()], ignore_index=True).assign(participants=[20, 100])
    bound = stored.from_table(table, stored.load(stored.dump(first)))
    plan = {"population": 1e4, "horizon": 10, "fixed_cost": 0, "cost_per_participant": 0, "cost_per_cluster": 1}
    frame = voi.enbs(bound, time_unit=1, **plan).to_frame()
    assert list(frame["years"]) == [3, 3] and list(frame["cost"]) == [4, 20]
    assert (bound._about, bound._doubts) == (first._about, first._doubts)
    with pytest.warns(UserWarning, match="lacks its study's accrual and cluster_size and follow_up"):
        voi.enbs(stored.from_table(table.assign(participants=[20, 70]), first), time_unit=1, **plan)
    with pytest.warns(UserWarning, match="has lost its study") as caught:
        voi.enbs(stored.from_table(table, None), time_unit=1, **plan)
    assert len(caught) == 1


@pytest.mark.parametrize("name", ["grid", "pooled", "scenarios", "subgroups", "one"])
def test_a_psa_keeps_its_parts_and_its_reading(name, tmp_path):
    kept = opened("0.3.0")["appraisal"]
    psa, (notes, record) = kept["psas"][name], kept["notes"][name]
    assert psa.notes == notes and psa.record.equals(record)
    assert float(voi.evpi(psa, wtp=2e4)) == pytest.approx(kept["evpi"][name], rel=1e-12)
    page = voi.report(psa, tmp_path / "r.html", wtp=2e4, gam=False).read_text("utf-8")
    assert "m.csv" in page and "Client X" not in page


def test_a_joined_psa_can_be_joined_again_and_still_refuses_an_edit():
    kept = opened("0.3.0")["appraisal"]
    psa = kept["psas"]["grid"]
    again = voi.PSA.from_scenarios(psa.scenarios, psa.probabilities)
    assert float(voi.evpi(again, wtp=2e4)) == pytest.approx(kept["evpi"]["grid"], rel=1e-12)
    psa.costs["new"] += 1
    with pytest.raises(voi.InputError, match="join them again"):
        voi.evpi(psa, wtp=2e4)


def test_a_spend_meets_the_rows_of_a_stored_stack_or_is_a_doubt():
    kept = opened("0.3.0-parts")
    table, drug = kept["table"], kept["drug"]
    weights = table["model"].map({"A": 0.8, "B": 0.2})
    loss = table["cost_new"] - table["cost_old"] - 2e4 * (table["qaly_new"] - table["qaly_old"])
    with warnings.catch_warnings(action="error", category=UserWarning):
        found = voi.price_cuts(kept["stacked"], option="new", spend=drug, cuts=[0], wtp=2e4)
    assert found["best_from"][0] == pytest.approx(weights @ loss / (weights @ drug))
    with pytest.warns(UserWarning, match="does not say where each of its rows stood"):
        voi.price_cuts(kept["no inputs"], option="new", spend=drug, cuts=[0], wtp=2e4)


def test_stored_parts_that_disagree_on_which_way_is_better_do_not_join_in_silence():
    kept = opened("0.3.0-parts")
    for join in (voi.PSA.from_scenarios, voi.PSA.from_subgroups):
        with pytest.raises(voi.InputError, match="less is better in 'a', but more is better in 'b'"):
            join({"a": kept["lower"], "b": kept["higher"]}, [0.5, 0.5])
        join({"a": kept["lower"], "b": kept["lower"]}, [0.5, 0.5])
    with pytest.warns(UserWarning, match="all negative in 'a', and all positive in 'b'"):
        voi.PSA.from_scenarios({"a": kept["lower, from tables"], "b": kept["higher"]}, [0.5, 0.5])


def test_results_keep_all_that_they_said():
    kept = opened("0.3.0")["appraisal"]
    for name, said in kept["dicts"].items():
        assert kept["results"][name].to_dict() == said and repr(kept["results"][name])
    assert "read_psa(" in repr(kept["results"]["reading"])
    design = kept["results"]["design"]
    prices = voi.price_cuts(kept["psas"]["grid"], option="new", spend=1500, cuts=[0, 0.5], wtp=2e4, design=design)
    then, exact = kept["prices"], kept["prices"].columns.drop(["evpi_upper", "n", "enbs", "enbs_lower", "enbs_upper"])
    assert list(prices.columns[: then.shape[1]]) == list(then.columns)
    pd.testing.assert_frame_equal(prices[exact], then[exact])
    # That release made no allowance for a few large gains, and the upper limit also steers the search for a size.
    assert (prices["evpi_upper"] / then["evpi_upper"]).between(1, 1.15).all()
    assert ((prices["enbs"] - then["enbs"]).abs() < (then["enbs"] - then["enbs_lower"]) / 20).all()
    assert prices.attrs["findings"] == kept["prices"].attrs["findings"]


def test_what_r_saved_opens(voipy, r_environment, tmp_path):
    (tmp_path / "kept.rds").write_bytes((Path(__file__).parent / "released" / "0.3.0.rds").read_bytes())
    (tmp_path / "script.R").write_text("""
        library(voipy)
        kept <- readRDS("kept.rds")
        stopifnot(all.equal(c(evpi(kept$grid, 20000)$estimate, evpi(kept$one, 20000)$estimate), kept$evpi))
        again <- enbs(kept$value, population = 1000, horizon = 10, fixed_cost = 10000, cost_per_participant = 50)
        stopifnot(all.equal(again$enbs, kept$design$enbs), all.equal(again$se, kept$design$se))
        report(kept$one, "one.html", wtp = 20000, design = kept$design, gam = FALSE)
        report(kept$grid, "grid.html", wtp = 20000, gam = FALSE)
    """)
    run(["Rscript", "script.R"], tmp_path, r_environment)
    for name in ("one.html", "grid.html"):
        page = (tmp_path / name).read_text("utf-8")
        assert "m.csv" in page and "Client X" not in page and "another PSA" not in page
