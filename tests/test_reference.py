"""Every public name has a full docstring whose example runs, and the reference page is made from them."""

import doctest
import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference

import voi

PUBLIC = dict(reference.public())
NOT_BUILT_BY_USERS = (voi.Result, voi.ENBS, voi.Comparison, voi.Reading, voi.InputError, voi.TaskError)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_full_and_its_example_runs(name, needs, monkeypatch, tmp_path):
    thing = PUBLIC[name]
    parts = reference.sections(thing)[1]
    if thing not in NOT_BUILT_BY_USERS:
        heads = [line.partition(" : ")[0] for line in parts.get("Parameters", "").splitlines() if " : " in line]
        assert {one.strip("* ") for head in heads for one in head.split(",")} == set(
            inspect.signature(thing).parameters
        )
    assert inspect.isclass(thing) or "Returns" in parts
    if thing is voi.GAM:
        needs("mgcv")
    monkeypatch.chdir(tmp_path)
    names = {"voi": voi, "np": np, "pd": pd, "Path": Path}
    failed, tried = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(parts["Examples"], names, name, None, 0)
    )
    assert tried and not failed


def test_the_page_is_current():
    assert reference.PAGE.read_text("utf-8") == reference.page(), "run `make examples`"
