"""A call, and all that it needs, as a script in Python or in R."""

from dataclasses import replace
from pathlib import Path

from voi._core.code import PYTHON, R_SCRIPT, Call, Verbatim, Writer, named_calls

_NEW_FILE = "# An earlier report may have been edited, so a name that is taken gets a number.\n"
_IN_PYTHON = """from os.path import lexists
path, k = {name}, 1
while lexists(path):
    k += 1
    path = {stem} + "-" + str(k) + {ending}
{report}
print("Wrote", path)
"""
_IN_R = """path <- {name}
k <- 1
while (file.exists(path)) {{
  k <- k + 1
  path <- paste0({stem}, "-", k, {ending})
}}
{report}
message("Wrote ", path)
"""


def _note(call: Call) -> str:
    functions = {one.function for one in named_calls(call)}
    if "PSA.from_effect" in functions:
        return "# It needs no file.\n"
    runs_a_model = "run_model" in functions
    return f"# Run this in the folder that holds the {'workbook' if runs_a_model else 'PSA'}.\n"


def _script(call: Call, writer: Writer, to_a_new_file: str) -> str:
    if call.function != "report" or len(call.first) < 2:
        return _note(call) + writer.script(call)
    psa, path = call.first[0], Path(call.first[1])
    call = replace(call, first=[psa, Verbatim("path")])
    report = writer.statement(call)
    names = {"name": str(path), "stem": str(path.with_suffix("")), "ending": path.suffix}
    last = to_a_new_file.format(report=report, **{key: writer.value(text) for key, text in names.items()})
    before = writer.script(call).removesuffix(f"{report}\n")
    return f"{_note(call)}{before}\n{_NEW_FILE}{last}"


def as_python(call: Call) -> str:
    return _script(call, PYTHON, _IN_PYTHON)


def as_r(call: Call) -> str:
    return _script(call, R_SCRIPT, _IN_R)
