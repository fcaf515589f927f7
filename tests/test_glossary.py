"""The glossary has the product's columns and words. conftest.py checks that it has every warning that a test meets."""

import ast
import html
from pathlib import Path

import glossary
import pytest
from defined import COLUMNS, GLOSSARY, NOTES, WARNINGS, is_explained

import voi
from voi._report.glossary import TERMS

ROOT = Path(__file__).parents[1]


def test_what_it_quotes_is_what_voi_says():
    texts = [path.read_text("utf-8") for path in (ROOT / "r_bridge").rglob("*.R")]
    for path in (ROOT / "voi").rglob("*.py"):
        nodes = ast.walk(ast.parse(path.read_text("utf-8")))
        texts += [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    said = "\n".join(texts)
    assert NOTES and WARNINGS
    assert [words for words in NOTES + WARNINGS if words not in said] == []


def test_a_warning_that_it_lacks_is_noticed():
    assert is_explained("The study needs 600 participants.") and not is_explained("Something is amiss with 'p'.")


def test_it_defines_every_column(psa):
    trial = voi.studies.TwoArmBinary("p_fall_group", "p_fall_home")
    plan = {"population": 500, "horizon": 10, "delay": 2, "fixed_cost": 100_000, "cost_per_participant": 500}
    price = {"option": "Group classes", "spend": "cost_group", "cuts": [0, 0.5], "wtp": 20_000}
    arms = {"arm_options": ["Group classes", "Home visits"], "budget": 10**6, "difference": -0.05}
    value = voi.evppi(psa, pars="p_fall_home", wtp=20_000)
    design = voi.best_design(psa, {"Trial": trial}, wtp=20_000, **plan, **arms)
    choices = voi.access(psa, trial, **price, **plan)
    deaths = voi.PSA.from_effect(odds_ratio=(0.7, 1.2), baseline=(0.3, 0.4), unit="death", rows=1000)
    with pytest.warns(UserWarning, match="no money value"):
        in_health = voi.best_design(deaths, voi.studies.TwoArmBinary("baseline risk", odds_ratio="odds ratio"), **plan)
    tables = [
        *(one.to_frame() for one in (value, design, choices, in_health, voi.best_groups(psa, wtp=20_000, most=1))),
        *(value.details(), value.terms(), design.best(), in_health.best(), choices.turning_points()),
        *(voi.incremental(psa), voi.acceptability(deaths), voi.price_cuts(psa, **price, design=design)),
        voi.compare(psa, pars="p_fall_home", wtp=20_000, methods=["guided", "spline"]).to_frame(),
        voi.read_psa(psa.costs.add_prefix("cost ").join(psa.effects.add_prefix("QALYs "))).record,
    ]
    assert {name for table in tables for name in table} - COLUMNS == set()


def test_the_apps_copy_is_current():
    assert glossary.COPY.read_text("utf-8") == glossary.as_html(), "run `make examples`"


def test_a_report_defines_its_terms_in_the_same_words(normal, tmp_path):
    page = html.unescape(voi.report(normal[0], tmp_path / "report.html").read_text("utf-8"))
    assert {"EVPI", "EVPPI", "EVSI", "ENBS"} <= set(TERMS)
    for term, meaning in TERMS.items():
        assert f"| {term} | {meaning} |" in GLOSSARY and f"{term}. {meaning}" in page
