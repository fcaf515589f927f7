"""A call, and all that it needs, as a script in Python or in R."""

from voi._core.code import PYTHON, R_SCRIPT, Call, named_calls


def _note(call: Call) -> str:
    functions = {one.function for one in named_calls(call)}
    if "PSA.from_effect" in functions:
        return "# It needs no file.\n"
    runs_a_model = "run_model" in functions
    return f"# Run this in the folder that holds the {'workbook' if runs_a_model else 'PSA'}.\n"


def as_python(call: Call) -> str:
    return _note(call) + PYTHON.script(call)


def as_r(call: Call) -> str:
    return _note(call) + R_SCRIPT.script(call)
