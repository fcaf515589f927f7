"""Messages carry data, and a front end puts them in its terms without touching the user's words."""

import ast
import copy
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import voi
from voi._core.code import PYTHON, R_SCRIPT, R_SHOWN, as_flag
from voi._core.errors import doubt, listing, number
from voi._core.messages import Arg, Kind, Phrase, Voice, advice, by, either, joined, message_of, say

SOURCES = sorted(Path(voi.__file__).parent.rglob("*.py"))


class OnlyCells(Voice):
    def offers(self, argument):
        return argument.name == "cells"

    def argument(self, argument):
        return argument.name.upper()

    def spelling(self, phrase):
        return phrase.command


def test_a_message_is_text_in_pythons_terms():
    message = say("{!r} has {:,} rows. Name them {}, or give {}.", "a", 1000, by(cells="..."), Arg("log", True))
    assert message == """'a' has 1,000 rows. Name them with cells="...", or give log=True."""
    assert type(str(voi.InputError(message))) is str
    assert say("{}", Arg("adjust", False, of="Guided")) == "Guided(adjust=False)"
    assert say("{}", Arg("shares", [...], of="subgroups")) == "shares=[...]"


@given(st.text())
def test_no_voice_changes_a_users_words(name):
    message = say("{} and {!r} need {}.", name, name, Arg("cells"))
    assert OnlyCells().render(message) == f"{name} and {name!r} need CELLS."
    assert message.names == [name]


def test_advice_is_given_only_where_it_can_be_followed():
    sheet, cells = say(" Give {}.", Arg("sheet")), say(" Give {}.", Arg("cells"))
    assert either(sheet, cells) == " Give sheet."
    assert OnlyCells().render(either(sheet, cells)) == " Give CELLS."
    assert OnlyCells().render("Lost." + advice(" Give {} and {}.", Arg("cells"), Arg("sheet"))) == "Lost."
    assert OnlyCells().render(advice("Give {}{}.", Arg("cells"), advice(" or {}", Arg("sheet")))) == "Give CELLS."
    assert OnlyCells().render(advice("Use {}.", Phrase(python="voi.readings"))) == ""
    assert OnlyCells().render(advice("Use {}.", Phrase(python="voi.readings", words="the list"))) == "Use the list."


def test_a_message_knows_its_kind_and_its_argument():
    with pytest.raises(voi.InputError) as raised:
        number(-1, "wtp", 0)
    error = message_of(raised.value)
    assert (error.kind, error.argument) == (Kind.ERROR, Arg("wtp"))
    assert say("In {}: {} See {}.", "a.csv", error.about("n"), Arg("sheet")).argument == Arg("n")
    with pytest.warns(UserWarning) as caught:
        doubt(say("{} has no effect.", Arg("icc")))
    assert (message_of(caught[0].message).kind, message_of(caught[0].message).argument) == (Kind.DOUBT, Arg("icc"))


@pytest.mark.parametrize("again", [copy.deepcopy, lambda value: pickle.loads(pickle.dumps(value))])
def test_the_parts_survive_a_worker_or_a_pickle(again):
    message = joined([listing("abc", 2), "", advice("Give {}.", Arg("cells", ...))]).about("n")
    kept = message_of(again(voi.InputError(message)))
    assert kept == "'a', 'b' and 1 more Give cells=...."
    assert (kept.parts, kept.argument) == (message.parts, Arg("n"))


def lines_with_computed_templates(code):
    """A template must be a literal, or a variable to which its module gives nothing but literals."""
    nodes = list(ast.walk(ast.parse(code)))
    assignments = [node for node in nodes if isinstance(node, ast.Assign) and isinstance(node.value, ast.Constant)]
    given_a_literal = {target for node in assignments for target in node.targets if isinstance(target, ast.Name)}
    stored = {node for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    computed = {node.id for node in stored - given_a_literal} | {
        node.arg for node in nodes if isinstance(node, ast.arg)
    }
    literals = {node.id for node in given_a_literal} - computed
    calls = [node for node in nodes if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("say", "advice")]
    templates = [call.args[0] for call in calls]
    return [
        one.lineno for one in templates if not (isinstance(one, ast.Constant) or getattr(one, "id", "") in literals)
    ]


def test_every_template_is_our_own_text():
    """In an f-string, braces in a user's name would be taken for fields."""
    for code in ("say(f'{name}')", "text = f'{name}'; say(text)", "text = 'a'; text += name; advice(text)"):
        assert lines_with_computed_templates(code) == [1]
    found = {path: lines_with_computed_templates(path.read_text("utf-8")) for path in SOURCES}
    # `advice` passes its template on to `say`, and a `Reason` is its own template.
    assert {path.name: len(lines) for path, lines in found.items() if lines} == {"messages.py": 1, "record.py": 1}


values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.tuples(inner, inner) | st.dictionaries(st.text(), inner, max_size=3),
)


@given(values)
def test_python_reads_back_what_was_written(value):
    assert eval(PYTHON.value(value)) == value


def test_each_language_spells_a_value():
    value = {"é": [np.float64(0.5), 2], "b": True}
    assert PYTHON.value(value) == '{"é": [0.5, 2], "b": True}'
    assert R_SHOWN.value(value) == 'list("é" = c(0.5, 2), "b" = TRUE)'
    assert R_SCRIPT.value(value) == 'setNames(list(c(0.5, 2), TRUE), c("\\U{e9}", "b"))'
    assert as_flag("net_benefit", {"a b": "x", "c": ...}) == '--net-benefit "a b=x" c=...'
    assert as_flag("log", False) == "--no-log"
