"""Subgroups and scenarios from one workbook: which inputs are one, and which move together."""

import numpy as np
import pytest
from books import notes
from docx import Document
from scipy import stats

import voi

pytestmark = pytest.mark.filterwarnings("ignore:The workbook was saved without the values")
BY_SEX = {"subgroups": {"men": {"H1": 1}, "women": {"H1": 2}}, "shares": [0.5, 0.5]}
EITHER = {"scenarios": {"a": {"H1": 1}, "b": {"H1": 2}}, "probabilities": [0.5, 0.5]}
OWN_EVIDENCE = {"H1": 1, "A5": "Gain", "B5": "=NORMINV(RAND(),0,H1)"}
DIFFERS = "ignore:The distribution of"


def near(result, truth):
    found = result.to_frame().iloc[0]
    return abs(found.estimate - truth) < 4 * found.se + 0.01 * truth


@pytest.mark.filterwarnings(DIFFERS)
@pytest.mark.parametrize("setting", [{"B2": -9}, {"C2": -9}, {"B2": "=-9+H1"}])
def test_a_scenario_that_sets_an_input_keeps_that_value(run_book, setting):
    psa = run_book("=B2+B3/1000+3", scenarios={"works": {}, "fails": setting}, probabilities=[0.8, 0.2])
    assert set(psa.scenarios["fails"].inputs["Effect"]) == {-9}
    assert near(voi.evppi(psa, pars="Effect"), 0.2 * 6)


@pytest.mark.filterwarnings(DIFFERS)
def test_a_scenario_that_gives_an_input_another_distribution_keeps_its_name(run_book):
    scenarios = {"trial": {}, "wider": {"B2": "=NORMINV(RAND(),0.5,3)"}}
    psa = run_book("=B2-B3", {"A2": None}, {"effect": "Model!$C$2"}, scenarios=scenarios, probabilities=[0.5, 0.5])
    assert sorted(psa.inputs) == ["Harm", "effect", "scenario"]
    assert psa.scenarios["wider"].inputs["effect"].std() == pytest.approx(3, rel=0.1)


@pytest.mark.filterwarnings("ignore:.*were taken for different inputs")
def test_inputs_are_known_by_their_cells_and_not_their_labels(run_book):
    cells = {"H1": 1, "A8": "Gain", "B8": "=NORMINV(RAND(),0,1)", "A19": "Gain", "B19": "=NORMINV(RAND(),0,1)"}
    psa = run_book("=IF(H1=1,B8,B19)", cells, **EITHER, rows=5000)
    first, second, _ = psa.inputs
    assert first != second and near(voi.evppi(psa, pars=first), 0.5 * stats.norm.pdf(0))
    assert run_book("=B8+IF(H1=1,0,B19)", cells, **BY_SEX).inputs.shape[1] == 2


def test_a_cell_with_a_distribution_for_each_subgroup_is_drawn_apart_unless_told(run_book):
    def run(**more):
        return run_book("=B5+B3/1000", OWN_EVIDENCE, **BY_SEX, rows=5000, **more)

    with pytest.warns(UserWarning, match="'Model!B5' feed an input .* independently .* separate_evidence=True"):
        apart = run()
    assert near(voi.evppi(apart, pars="Gain (men)"), 0.5 * stats.norm.pdf(0)) and "Harm" in apart.inputs
    assert apart.inputs.equals(run(separate_evidence=True).inputs)
    together = run(separate_evidence=False)
    assert np.allclose(together.inputs["Gain (women)"], 2 * together.inputs["Gain (men)"])
    assert "in step" in notes(together)


def test_subgroups_with_one_distribution_share_it_and_joint_draws_stay_joint(run_book):
    groups = {"men": {"H1": 1}, "young women": {"H1": 2}, "old women": {"H1": 2, "H2": 1}}
    psa = run_book("=B5+B3+H2", OWN_EVIDENCE, subgroups=groups, shares=[0.4, 0.3, 0.3], separate_evidence=True)
    assert psa.inputs["Gain (young women)"].equals(psa.inputs["Gain (old women)"])
    cells = {"H1": 1, "K5": "=RAND()", "A8": "Men", "B8": "=NORMINV(K5,0,1)", "A9": "Women", "B9": "=NORMINV(K5,1,2)"}
    assert run_book("=CHOOSE(H1,B8,B9)+B3", cells, **BY_SEX).inputs.corr()["Men"]["Women"] == pytest.approx(1)


def test_runs_that_the_user_joins_are_doubted_where_that_may_mislead(run_book, tmp_path):
    men = run_book("=B5+B2", OWN_EVIDENCE)

    def again(**values):
        return voi.run_model(tmp_path / "m.xlsx", net_benefit={"old": 0, "new": "Z99"}, rows=2000, values=values)

    with pytest.warns(UserWarning, match="'Gain' has another distribution in each subgroup but the same random"):
        voi.PSA.from_subgroups({"men": men, "women": again(H1=2)}, [0.5, 0.5])
    with pytest.warns(UserWarning, match="Not every scenario samples 'Effect'.*give scenarios to run_model"):
        voi.PSA.from_scenarios({"works": men, "fails": again(B2=0)}, [0.5, 0.5])


def test_what_cannot_be_meant_is_refused(run_book):
    with pytest.raises(voi.InputError, match="Both the subgroup 'men' and the scenario 'a' set 'H1'"):
        run_book("=B2+H1", **BY_SEX, **EITHER)
    with pytest.raises(voi.InputError, match="separate_evidence has no use without subgroups"):
        run_book("=B2", separate_evidence=True)


@pytest.mark.filterwarnings("ignore:The results do not read")
@pytest.mark.parametrize("way", ['.subgroups["women"]', ".pooled()"])
def test_a_part_keeps_the_runs_doubts_and_the_way_to_make_it(run_book, tmp_path, monkeypatch, way):
    monkeypatch.chdir(tmp_path)
    whole = run_book("=B2+H1", values={"H9": 1}, **BY_SEX, rows=200)
    part = whole.pooled() if way == ".pooled()" else whole.subgroups["women"]
    voi.report(part, "r.docx", gam=False)
    texts = [one.text for one in Document("r.docx").paragraphs]
    code = next(text for text in texts if text.startswith("import voi")).partition("\nvoi.report")[0]
    exec(code, names := {})
    assert code.endswith(way) and names["psa"].net_benefit.equals(part.net_benefit)
    assert any("do not read “H9”" in text for text in texts[:6])


@pytest.mark.parametrize(("kind", "weights"), [("subgroups", "shares"), ("scenarios", "probabilities")])
def test_parts_that_the_model_does_not_tell_apart_are_a_doubt(run_book, kind, weights):
    def run(*choices):
        parts = {kind: {f"part {k}": {"H1": one} for k, one in enumerate(choices)}, weights: [0.25, 0.25, 0.5]}
        return notes(run_book("=B2+IF(H1=1,1,IF(H1=2,2,0))", {"H1": 0}, rows=50, **parts))

    assert "the same results" not in run(1, 2, 3)
    with pytest.warns(UserWarning, match=f"The {kind} 'part 1' and 'part 2' gave the same results in every draw"):
        run(1, 3, 4)


def test_a_scenario_may_matter_in_only_one_subgroup(run_book):
    subgroups = {"subgroups": {"a": {"H1": 0}, "b": {"H1": 1}}, "shares": [0.5, 0.5]}
    scenarios = {"scenarios": {"x": {"H2": 0}, "y": {"H2": 1}}, "probabilities": [0.5, 0.5]}
    assert "the same results" not in notes(run_book("=B2+H1*H2", {"H1": 0, "H2": 0}, rows=50, **subgroups, **scenarios))
