"""The commands that work on a PSA."""

import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import voi
from voi._cli.arguments import STUDIES, as_flags
from voi._core.errors import InputError
from voi._core.format import as_text
from voi._core.output import check_target, write_whole
from voi._drawing import export
from voi._io.assemble import in_step
from voi._io.formats.files import File, is_file
from voi._io.rows import numbered
from voi._io.table import matching

_READING = tuple(voi.read_psa.__kwdefaults__ or ())
_STUDY_FLAGS = ("sd", "control_risk", "shares", "follow_up")
_ENBS_FLAGS = (
    "population",
    "horizon",
    "discount",
    "discounting",
    "delay",
    "uptake",
    "fixed_cost",
    "cost_per_participant",
)


def _flat(values: list[list[float]] | None) -> list[float] | None:
    return None if values is None else [value for part in values for value in part]


def _read(a: Namespace) -> tuple[voi.PSA, list[Any]]:
    """The PSA, and every file that must not be overwritten."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # the doubts are among the notes, which are printed
        psa = voi.read_psa(a.file, **{name: getattr(a, name) for name in _READING})
    sources = [*psa._sources, *filter(is_file, getattr(a, "summaries", None) or [])]
    if a.output is not None:
        check_target(a.output, sources)
    return psa, sources


def _thresholds(a: Namespace, psa: voi.PSA, notes: list[str]) -> list[float] | None:
    if psa.costs is None and a.wtp is not None and len(_flat(a.wtp) or []) == 1:
        notes.append("The outputs are net benefits already, so --wtp does not change them.")
        return None
    return _flat(a.wtp)


def _names(given: list[str], psa: voi.PSA) -> list[str]:
    """Inputs named exactly, in a comma-separated list or by a pattern."""
    return given if psa.inputs is None else matching(given, psa.inputs, "input")


def _summaries(a: Namespace, psa: voi.PSA, notes: list[str]) -> pd.DataFrame | None:
    if a.summaries is None:
        return None
    name = a.summaries[0]
    if len(a.summaries) == 1 and is_file(name):
        file = File(name, a.decimal, a.encoding)
        table = file.table(file.only())
    elif psa.inputs is None or (len(a.summaries) == 1 and name not in psa.inputs and not {"*", ","} & set(name)):
        if a.file is None or not (book := File(a.file, a.decimal, a.encoding)).find(name):
            raise InputError(f"There is no file, sheet or input called {name!r}. Check --summaries.")
        table = book.table(name)
    else:
        return psa.inputs[_names(a.summaries, psa)]
    table = numbered(table)
    notes += table.notes
    rows = pd.DataFrame(index=psa._table.index if psa._draws is None else psa._draws)
    return in_step({"PSA": rows, "summaries": table.checked()}, notes)["summaries"].reset_index(drop=True)


def _study(a: Namespace, psa: voi.PSA) -> Any:
    name, count, needs = STUDIES.get(a.study, ("", None, ()))
    for flag in _STUDY_FLAGS:
        if (getattr(a, flag) is None) == (flag in needs):
            raise InputError(
                f"--{flag.replace('_', '-')} {'is needed for' if flag in needs else 'has no use with'} "
                f"{a.study or 'summaries'}."
            )
    if a.study is None:
        if a.pars:
            raise InputError("--pars names the inputs that a study informs. Add --study, or use `voi evppi`.")
        return None
    pars = _names(a.pars, psa) if a.pars else []
    if not pars or (count and len(pars) != count):
        raise InputError(
            f"The study {a.study} needs {count or 'one or more'} of the inputs in --pars, not {len(pars)}."
        )
    return getattr(voi.studies, name)(*(pars if count else [pars]), *(getattr(a, flag) for flag in needs))


def _compute(a: Namespace, psa: voi.PSA, notes: list[str]) -> Any:
    options: dict[str, Any] = {"wtp": _thresholds(a, psa, notes)}
    if a.command == "evpi":
        return voi.evpi(psa, **options)
    if a.command == "compare":
        pars = a.pars and _names(a.pars, psa)
        return voi.compare(psa, _summaries(a, psa, notes), pars=pars, methods=a.methods, rng=a.seed, **options)
    options |= {"method": a.method, "rng": a.seed, "n_jobs": a.jobs}
    if a.command == "evppi":
        return voi.evppi(psa, pars=a.pars and [_names(group, psa) for group in a.pars], **options)
    options |= {"study": _study(a, psa), "n": _flat(a.n), "datasets": a.datasets}
    if a.command == "evsi":
        return voi.evsi(psa, _summaries(a, psa, notes), **options)
    return voi.enbs(voi.evsi(psa, **options), **{name: getattr(a, name) for name in _ENBS_FLAGS})


def inspect(a: Namespace) -> None:
    if a.file is None:
        raise InputError("Name the file to inspect.")
    for k, reading in enumerate(voi.readings(a.file, **{name: getattr(a, name) for name in _READING}), 1):
        print(f"{k}. {reading._text('shell')}")


def _say(notes: Any) -> None:
    for note in notes:
        print(as_flags(note), file=sys.stderr)


def measure(a: Namespace) -> None:
    implied = Path(a.output or "").suffix.lower()[1:]
    implied = {"htm": "html", "txt": "table"}.get(implied, implied)
    form = a.format or (implied if implied in ("csv", "json", "xlsx", "html") else "table")
    if implied in ("csv", "json", "xlsx", "html") and form != implied:
        raise InputError(f"--format {form} does not suit a file called {a.output}. Leave --format out.")
    if form == "html" and a.command not in ("compare", "design"):
        raise InputError("This command does not write a page. Use `voi report`, or write .csv, .json or .xlsx.")
    if form == "html" and a.command == "design" and len(_flat(a.wtp) or []) > 1:
        raise InputError("A page is for one threshold. Give one number to --wtp.")
    psa, sources = _read(a)
    notes = list(psa.notes)
    result = _compute(a, psa, notes)
    _say(notes)  # only now, so that an error is the one line on standard error
    title, table, remarks = result._parts_of_display()
    if form == "html" and a.command == "compare":
        result.to_html(a.output, currency=a.currency)
    elif form == "html":
        wtp = a.wtp and a.wtp[0][0]
        voi.report(
            psa,
            a.output,
            wtp=wtp,
            currency=a.currency,
            design=result,
            rng=a.seed,
            n_jobs=a.jobs,
        )
    elif form == "xlsx":
        write_whole(a.output, export.as_xlsx(result.to_frame(), notes + remarks), sources)
    else:
        if form == "csv":
            _say(remarks)
        text = {
            "table": lambda: as_text(title, table, remarks, most=None) + "\n",
            "json": lambda: export.as_json(result.to_dict() | {"read": notes}),
            "csv": lambda: export.as_csv(result.to_frame()),
        }[form]()
        if a.output is None:
            sys.stdout.write(text)
            sys.stdout.flush()
        else:  # Excel takes a CSV for UTF-8 only if it has a byte-order mark
            write_whole(a.output, "\ufeff" * (form == "csv" and not text.isascii()) + text, sources)
    if a.output is not None:
        print(f"Wrote {a.output}")


def report(a: Namespace) -> None:
    psa, _ = _read(a)
    wtp = _flat(a.wtp)
    if wtp and len(wtp) > 1:
        raise InputError("A report is for one threshold, and plots the others around it. Give one number to --wtp.")
    options = {name: getattr(a, name) for name in ("currency", "title", "population", "horizon", "discount", "method")}
    pars = a.pars and [_names(group, psa) for group in a.pars]
    voi.report(
        psa, a.output, wtp=wtp[0] if wtp else None, pars=pars, gam=not a.no_gam, rng=a.seed, n_jobs=a.jobs, **options
    )
    _say(psa.notes)
    print(f"Wrote {a.output}")
