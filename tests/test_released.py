"""What earlier releases stored opens whole, and their designs give the same data and costs."""

import gzip
import html
import pickle
import warnings
from pathlib import Path

import pandas as pd
import pytest

import voi
from voi._results import stored


def opened(version):
    return pickle.loads(gzip.decompress((Path(__file__).parent / "released" / f"{version}.pickle.gz").read_bytes()))


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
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
    assert design.best()["verdict"][0] in html.unescape(page)


@pytest.mark.parametrize(
    "version, name, lost", [("0.1.0", "exponential", "follow_up"), ("0.2.0", "weibull", "accrual")]
)
def test_a_time_that_was_not_stored_is_said(version, name, lost):
    kept = opened(version)
    with pytest.warns(UserWarning, match=f"lacks its study's {lost}, which"):
        voi.enbs(kept["values"][name], recruitment=100, **kept["plan"])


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
