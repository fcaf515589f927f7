"""Writes reference.md from the docstrings. Run it after changing one: python docs/scripts/reference.py"""

import inspect
import re
import textwrap
from pathlib import Path

import voi

PAGE = Path(__file__).parents[1] / "reference.md"
MODULES = (voi, voi.studies, voi.plots, voi.examples)


def public():
    for module in MODULES:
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
    head = (
        "# Reference\n\nEvery public function and class. `python docs/scripts/reference.py` writes this page from "
        "their docstrings."
    )
    return "\n\n".join([head, *(block for name, thing in public() for block in entry(name, thing))]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
