"""Writes reference.md from the docstrings. `make examples` runs it."""

import inspect
import re
import textwrap
from pathlib import Path

import voi

PAGE = Path(__file__).parents[1] / "reference.md"
MODULES = {voi: "Analyses and results", voi.studies: "Study designs", voi.plots: "Plots", voi.examples: "Examples"}
HEAD = """\
# Python reference

Look here for the arguments of every public function and class. Each entry ends with an example, and `help(voi.evppi)`
shows the same text in Python. The examples assume that you have imported `voi`, `numpy` as `np`, `pandas` as `pd`, and
`Path` from `pathlib`.

Most analyses need only [`PSA`](#voipsa), [`evpi`](#voievpi), [`evppi`](#voievppi), [`best_design`](#voibest_design) and
[`report`](#voireport). [A first analysis](../vignettes/first-analysis.md) shows them at work, and
[Reading the results](glossary.md) defines their terms.

<!-- Written from the docstrings by docs/scripts/reference.py. -->"""


def public(modules=MODULES):
    for module in modules:
        for name in module.__all__:
            if callable(found := getattr(module, name)):
                yield f"{module.__name__}.{name}", found


def sections(thing):
    summary, *rest = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.getdoc(thing))
    return summary, dict(zip(rest[::2], rest[1::2], strict=True))


def signature(thing):
    parameters = [one.replace(annotation=one.empty) for one in inspect.signature(thing).parameters.values()]
    return str(inspect.Signature([one for one in parameters if one.name != "self"]))


def entry(name, thing):
    summary, parts = sections(thing)
    call = name + signature(thing) if "Parameters" in parts else name
    yield f"### {name}\n\n```text\n{textwrap.fill(call, 116, subsequent_indent='    ')}\n```\n\n{summary}"
    for title, text in parts.items():
        if title == "Examples":
            yield f"```pycon\n{text}\n```"
        elif title == "Notes":
            yield text
        elif title == "Returns":
            yield "Returns " + " ".join(text.replace("\n    ", ". ", 1).split()).removesuffix(".") + "."
        else:
            items = [item.partition("\n") for item in re.split(r"\n(?=\S)", text)]
            lines = [
                f"- `{head.partition(' : ')[0]}` ({head.partition(' : ')[2]}) {' '.join(words.split())}".strip()
                for head, _, words in items
            ]
            yield "\n".join([f"{title}:\n", *lines])
    methods = [(key, getattr(one, "fget", one)) for key, one in vars(thing).items() if not key.startswith("_")]
    methods = [(key, one) for key, one in methods if inspect.isfunction(one) and one.__doc__]
    if methods:
        called = {key: key + signature(one) * inspect.isfunction(vars(thing)[key]) for key, one in methods}
        yield "\n".join(["Methods:\n", *(f"- `{called[key]}` {' '.join(one.__doc__.split())}" for key, one in methods)])


def page():
    blocks = [HEAD]
    for module, title in MODULES.items():
        blocks.append(f"## {title}")
        for name, thing in public([module]):
            blocks += entry(name, thing)
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
