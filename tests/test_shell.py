"""Flags that voi prints can be pasted into this computer's shell, and flags in quotes keep their backslashes."""

import json
import random
import subprocess
import sys

import pytest

from voi._cli.arguments import own_flags
from voi._core.code import as_flag
from voi._core.shell import quoted

AWKWARD = ["Cost new", "p_*", "R&D", "a|b>c", "Zoë's £", "", "50%", "%PATH%", "Results!$B$5", "`ls`", "a^b", "(x)"]
AWKWARD += [r"C:\data\psa.csv", "C:\\my data\\", r"\\server\share", 'the "new" & old', r"a\"b", "~", "#1", "a;b"]


def pasted(words):
    """What a program is given, when the words are printed as a flag and typed into the shell."""
    line = f'"{sys.executable}" -S -c "import json, sys; print(json.dumps(sys.argv[1:]))" {as_flag("pars", words)}'
    return json.loads(subprocess.run(line, shell=True, capture_output=True, check=True).stdout)[1:]


def test_awkward_words_can_be_pasted():
    assert pasted(AWKWARD) == AWKWARD


def test_random_words_can_be_pasted():
    rng = random.Random(0)
    words = ["".join(rng.choices("ab \\\"'$!&|<>^*(=é", k=rng.randrange(7))) for _ in range(300)]
    assert pasted(words) == words


@pytest.mark.parametrize("platform", ["win32", "linux"])
def test_most_words_are_spelled_alike_everywhere(monkeypatch, platform):
    monkeypatch.setattr("sys.platform", platform)
    words = ["age=65 or more", "Zoë's", r"data\psa.csv", "3.5%", "a=0.7"]
    assert list(map(quoted, words)) == ['"age=65 or more"', '"Zoë\'s"', r'"data\psa.csv"', '"3.5%"', "a=0.7"]


@pytest.mark.parametrize(
    "text, word",
    [
        (r"C:\data\new.csv", r"C:\data\new.csv"),
        (r'"C:\my data\new.csv"', r"C:\my data\new.csv"),
        (r"'\\server\my data\new.csv'", r"\\server\my data\new.csv"),
        (r"\\server\new.csv", r"\\server\new.csv"),
        (r"Cost\ new", "Cost new"),
        (r"Zoë\'s", "Zoë's"),
    ],
)
def test_backslashes_in_quoted_flags(text, word):
    assert own_flags(f"--inputs {text}")["inputs"] == [word]
