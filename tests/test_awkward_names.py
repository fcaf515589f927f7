"""Names that look like code, flags or templates pass unchanged through every front end."""

import html
import io
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest
from docx import Document
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import voi
from voi import _voipy
from voi._app.tasks import Task
from voi._app.worker import Worker
from voi._cli import main
from voi._settings.settings import Settings
from voi._settings.sources import FileReading

PIECES = [
    *("n=1000", "sd", "weights=70 kg", "independent=True", "wtp", "log=True", "cluster_size", "x=[1, 2]", "a=None"),
    *("{}", "{0}", "{name!r}", "{", "%s", "'a'", '"b"', "it's", "`c`", "--flag", "--no-adjust", "voi.readings"),
    *("Guided(adjust=False)", "best_design", 'with cells="..."', "unit of effect", "<b>", "é"),
]
words = st.lists(st.sampled_from(PIECES), min_size=1, max_size=2).map(" ".join)


@dataclass
class Names:
    file: str
    input: str
    option: str
    label: str


@st.composite
def names(draw):
    stem, *others = draw(st.lists(words, min_size=4, max_size=4, unique=True))
    on_every_system = stem.translate(dict.fromkeys(map(ord, '"<>')))
    return Names(f"psa {on_every_system}.csv", *others)


def for_awkward_names(count):
    """Each case runs in a folder of its own, which holds its PSA."""

    def decorate(check):
        @settings(max_examples=count, phases=[Phase.explicit, Phase.generate])
        @example(Names("psa n=1000.csv", "sd", "independent=True", "Dose given with weights=70 kg"))
        @example(Names("psa {0}.csv", "--flag {}", 'it\'s "b"', "{name!r} `c`"))
        @given(names())
        def test(own):
            with TemporaryDirectory() as folder, chdir(folder), warnings.catch_warnings(action="ignore"):
                write_psa(own)
                check(own)

        return test

    return decorate


def write_psa(own):
    """The input has negative values, so a binomial study of it is an error that names it and the file."""
    a, noise = np.random.default_rng(0).normal(size=(2, 200))
    columns = {own.input: a, "c0": 100 + noise, "c1": 2100 + 9 * noise**2, "e0": 1 + noise / 99, "e1": 1.1 + a / 20}
    pd.DataFrame(columns).to_csv(own.file, index=False)


def reading_of(own):
    costs, effects = ({"old": f"{letter}0", own.option: f"{letter}1"} for letter in "ce")
    return {"path": own.file, "costs": costs, "effects": effects, "inputs": [own.input]}


def analyses_of(own):
    """The reading, a wrong study, and a wrong option."""
    psa = voi.read_psa(**reading_of(own))
    study = voi.studies.Binomial(own.input)
    return (
        psa,
        lambda: voi.evsi(psa, study=study, n=10, wtp=2e4),
        lambda: voi.price_cuts(psa, option=own.label, spend=1, wtp=2e4),
    )


@for_awkward_names(20)
def test_in_python(own):
    psa, wrong_study, wrong_option = analyses_of(own)
    assert list(psa.inputs) == [own.input] and list(psa.costs) == ["old", own.option]
    assert own.file in " ".join(psa.notes) and repr(own.input) in " ".join(psa.notes)
    with pytest.raises(voi.InputError) as raised:
        wrong_study()
    assert own.file in str(raised.value) and repr(own.input) in str(raised.value)
    with pytest.raises(voi.InputError) as raised:
        wrong_option()
    assert repr(own.label) in str(raised.value) and repr(own.option) in str(raised.value)


@for_awkward_names(20)
def test_in_r(own):
    _, wrong_study, wrong_option = analyses_of(own)
    shown = _voipy.reading(voi.readings(**reading_of(own))[0])["text"]
    assert own.file in shown and repr(own.input) in shown and own.option in shown
    error = _voipy.call(wrong_study)["error"]
    assert own.file in error and repr(own.input) in error
    error = _voipy.call(wrong_option)["error"]
    assert repr(own.label) in error and repr(own.option) in error


def printed(status, *line):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        assert main(line) == status, err.getvalue()
    return out.getvalue(), err.getvalue()


@for_awkward_names(10)
def test_in_the_command(own):
    headers = {"c0": "Cost old", "c1": f"Cost {own.option} arm", "e0": "QALY old", "e1": f"QALY {own.option} arm"}
    pd.read_csv(own.file).rename(columns=headers).to_csv(own.file, index=False)
    line = [own.file, "--wtp", "20000", f"--inputs={own.input}"]
    out, err = printed(0, "evppi", *line)
    assert own.input in out and own.file in err and repr(own.input) in err and repr(headers["c1"]) in err
    _, err = printed(2, "evsi", *line, "--study", "binomial", f"--pars={own.input}", "--n", "10")
    assert own.file in err and repr(own.input) in err
    _, err = printed(2, "price", *line, f"--price-of={own.label}", "--spend", "1")
    assert repr(own.label) in err


@for_awkward_names(3)
def test_in_the_app(own):
    files = {own.file: Path(own.file).resolve()}

    def run(step, labels, **values):
        chosen = Settings(FileReading([own.file], reading_of(own)), {"wtp": 2e4, "no_gam": True} | values, labels)
        return Worker(files).run(Task(step, files, chosen))

    assert own.option in html.unescape(run("decision", {}).html)
    assert own.label in html.unescape(run("matters", {own.input: own.label}).html)
    plan = {"population": 1000, "horizon": 10, "fixed_cost": 1e5, "cost_per_participant": 500}
    problem = run("trial", {}, study="binomial", risks=[own.input], **plan)
    assert own.file in problem.text and repr(own.input) in problem.text and problem.field == "risks"


@for_awkward_names(3)
def test_in_a_report(own):
    psa = voi.read_psa(**reading_of(own) | {"path": Path(own.file).resolve()})
    path = voi.report(psa, "r.docx", wtp=2e4, gam=False, labels={own.input: own.label})
    text = "\n".join(paragraph.text for paragraph in Document(path).paragraphs)
    assert own.file in text and f"“{own.input}”" in text and Path.cwd().name not in text
    assert f"“{own.option}”" in text and f"“{own.label}”" in text


def test_an_axis_keeps_an_options_name():
    effects = {"unit of effect": [1, 2], "new": [2, 4]}
    psa = voi.PSA(costs={"unit of effect": [1, 2], "new": [5, 9]}, effects=effects, unit="QALY")
    assert voi.plots.plane(psa).get_xlabel() == "Effect over unit of effect (QALYs)"


@pytest.mark.parametrize("option", ["--seed {0}", "cost --seed {0}", "-10% price", "-.5 mg"])
@pytest.mark.parametrize("header", ["{role} {option}", "{role}_{option}", "{role} - {option}", "{role}: {option}"])
def test_an_option_keeps_the_dashes_that_begin_its_name(option, header):
    names = [header.format(role=role, option=one) for role in ("Cost", "QALY") for one in ("old", option)]
    table = pd.DataFrame(np.random.default_rng(0).gamma(9, size=(200, 4)), columns=names)
    assert list(voi.read_psa(table).costs) == ["old", option]


def test_a_dash_that_only_parts_the_role_from_the_option_is_dropped():
    psa = voi.PSA(costs={"cost-1": [1, 2], "cost -- new": [3, 4]}, effects={"qaly-1": [1, 2], "qaly -new": [3, 4]})
    assert list(psa.costs) == ["1", "new"]
