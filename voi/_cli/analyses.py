"""The commands that work on a PSA."""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

import pandas as pd

import voi
from voi._cli import designs, reading, saved
from voi._cli.arguments import as_flags, own_flags
from voi._cli.designs import names
from voi._cli.price import PriceTable, price_arguments
from voi._cli.values import flag, flat, name_or_number
from voi._core.errors import InputError, doubt
from voi._core.format import as_text
from voi._core.output import check_target, write_whole
from voi._drawing import export
from voi._drawing.excel import as_xlsx
from voi._drawing.write import write
from voi._io.access import is_file
from voi._io.assembly.assemble import in_step
from voi._io.draws.rows import numbered
from voi._io.draws.stacks import offer_to_join
from voi._io.formats.files import File
from voi._settings.designs import FEATURES
from voi._trial.plan import SCENARIOS

_OF_A_DOCUMENT = ("title", "labels", "unit", "health", "no_gam")


def _read(a: Namespace) -> tuple[voi.PSA, list[Any]]:
    """The PSA, and every file that must not be overwritten."""
    psa = reading.read(a)
    sources = [*psa._sources, *filter(is_file, getattr(a, "summaries", None) or [])]
    if a.output is not None:
        check_target(a.output, sources)
    return psa, sources


def _thresholds(a: Namespace, psa: voi.PSA, notes: list[str]) -> list[float] | None:
    if psa.costs is None and a.wtp is not None and len(flat(a.wtp) or []) == 1:
        notes.append("The outputs are net benefits already, so --wtp does not change them.")
        return None
    return flat(a.wtp)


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
        return psa.inputs[names(a.summaries, psa)]
    table = numbered(table)
    rows = pd.DataFrame(index=psa._table.index if psa._draws is None else psa._draws)
    summaries = in_step({"PSA": rows, "summaries": table.checked()}, table.record)["summaries"]
    notes += [entry.text for entry in table.record if entry.text]
    return summaries.reset_index(drop=True)


def _study(a: Namespace, pars: list[str] | None, psa: voi.PSA) -> Any:
    parts, shares = [designs.study(a, pars, psa)], [1.0]
    for share, flags in a.sub_study or ():
        for name in (given := own_flags(flags)).keys() - {"study", "pars", *FEATURES}:
            raise InputError(f"{flag(name)} is not part of a sub-study's design. Give it outside the quotes.")
        own = Namespace(**dict.fromkeys(vars(a)) | given)
        if own.study is None or isinstance(share := name_or_number(share), str):
            raise InputError('--sub-study takes a share and then a design, as in 0.25 "--study binomial --pars p".')
        parts.append(designs.study(own, own.pars, psa))
        shares.append(share)
    return voi.studies.Combined(*parts, shares=shares) if a.sub_study else parts[0]


def _methods(a: Namespace) -> list[Any]:
    chosen = list(a.methods) if a.command == "compare" else [a.method]
    if not (a.independent or a.no_adjust):
        return chosen
    if "guided" not in chosen:
        given = flag("independent" if a.independent else "no_adjust")
        raise InputError(f"{given} belongs to the guided method, which is not being used. Leave it out.")
    guided = voi.Guided(adjust=not a.no_adjust, independent=bool(a.independent))
    return [guided if name == "guided" else name for name in chosen]


def _estimating(a: Namespace) -> dict[str, Any]:
    return {"method": _methods(a)[0], "rng": a.seed, "n_jobs": a.jobs}


def _design(a: Namespace, psa: voi.PSA, options: dict[str, Any]) -> voi.ENBS:
    options = options | {"datasets": a.datasets}
    if a.n is not None:
        for name in designs.given(a, *designs.SEARCH):
            raise InputError(f"{flag(name)} belongs to the search for a size. Leave --n out.")
        plan = designs.plan(a)
        return voi.enbs(voi.evsi(psa, study=_study(a, a.pars, psa), n=flat(a.n), **options), **plan)
    if not a.candidate:
        plan = designs.plan(a)
        return voi.best_design(psa, _study(a, a.pars, psa), **plan, **options)
    each = {}
    for label, text in a.candidate:
        flags = own_flags(text)
        for name in flags.keys() - {"study", "pars", "sub_study", "datasets", *FEATURES, *designs.OF_A_PLAN}:
            doubt(f"{flag(name)} has no effect inside the candidate {label!r}. Give it outside the quotes.")
        # A ratio adds an arm, which would turn a cohort into a trial unseen.
        for name in designs.given(a, *designs.ADDING).keys() - flags.keys() if a.study and "study" in flags else ():
            text = f"{flag(name)} is given for --study {a.study}, and the candidate {label!r} would take it too."
            if name != "hazard_ratio":
                raise InputError(f"{text} Give it inside the quotes of those that need it.")
            doubt(f"{text} If that is not meant, give it inside the quotes of those that need it.")
        own = Namespace(**vars(a) | flags)
        each[label] = designs.plan(own) | {"study": _study(own, own.pars, psa), "datasets": own.datasets}
    return voi.best_design(psa, each, **options)


def _compute(a: Namespace, psa: voi.PSA, notes: list[str]) -> Any:
    options: dict[str, Any] = {"wtp": _thresholds(a, psa, notes)}
    if a.command == "evpi":
        return voi.evpi(psa, **options)
    if a.command == "stratify":
        return voi.value_of_stratifying(psa, **options)
    if a.command == "compare":
        groups = a.pars and [names(group, psa) for group in a.pars]
        study = _study(a, flat(a.pars), psa)
        options |= {"pars": None if study else groups, "study": study, "n": flat(a.n), "datasets": a.datasets}
        return voi.compare(psa, _summaries(a, psa, notes), methods=_methods(a), rng=a.seed, **options)
    options |= _estimating(a)
    if a.command == "evppi":
        return voi.evppi(psa, pars=a.pars and [names(group, psa) for group in a.pars], **options)
    if a.command == "groups":
        return voi.best_groups(psa, most=a.most, **options)
    if a.command == "price":
        trial = a.study or a.candidate or designs.given(a, "pars", "n", "datasets", *FEATURES, *designs.OF_A_PLAN)
        design = _design(a, psa, options) if trial else None
        return PriceTable(voi.price_cuts(psa, **price_arguments(a, psa), design=design, **options))
    if a.command == "design":
        return _design(a, psa, options)
    if a.pars and a.study is None:
        raise InputError("--pars names the inputs that a study informs. Add --study, or use `voi evppi`.")
    options |= {"study": _study(a, a.pars, psa), "n": flat(a.n), "datasets": a.datasets}
    return voi.evsi(psa, _summaries(a, psa, notes), **options)


def inspect(a: Namespace) -> None:
    if a.file is None:
        raise InputError("Name the file to inspect.")
    for k, one in enumerate(found := voi.readings(a.file, **reading.arguments(a)), 1):
        print(f"{k}. {one._text('shell')}")
    if offer := offer_to_join(one.arguments for one in found):
        print(as_flags(offer))


def _say(notes: Any) -> None:
    for note in notes:
        print(as_flags(note), file=sys.stderr)


def measure(a: Namespace) -> None:
    implied = Path(a.output or "").suffix.lower()[1:]
    implied = {"htm": "html"}.get(implied, implied if implied in ("csv", "json", "xlsx", "html", "docx") else "")
    form = a.format or implied or "table"
    if implied and form != implied:
        raise InputError(f"--format {form} does not suit a file called {a.output}. Leave --format out.")
    if form in ("html", "docx") and a.command not in ("compare", "design"):
        raise InputError("This command does not write a document. Use `voi report`, or write .csv, .json or .xlsx.")
    if a.command == "design" and form not in ("html", "docx"):
        for name in designs.given(a, *_OF_A_DOCUMENT):
            raise InputError(f"{flag(name)} belongs to a document. Give -o with an .html or .docx file.")
    psa, sources = _read(a)
    notes = list(psa.notes)
    result = _compute(a, psa, notes)
    _say(notes)  # only now, so that an error is the one line on standard error
    title, table, remarks = result._parts_of_display()
    if form in ("html", "docx", "xlsx") and a.command == "compare":
        document = result._document(a.currency)
        document.sheets["Notes"] = notes + remarks
        write(document, a.output, sources)
    elif form in ("html", "docx"):
        _write_report(a, psa, design=result)
    elif form == "xlsx":
        write_whole(a.output, as_xlsx(result.to_frame(), notes + remarks), sources)
    else:
        if form == "csv":
            _say(remark for remark in remarks if remark not in getattr(result, "_doubts", ()))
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


def _write_report(a: Namespace, psa: voi.PSA, **more: Any) -> None:
    options = designs.given(a, *_OF_A_DOCUMENT) | more
    options["gam"] = not options.pop("no_gam", False)
    if a.command == "report" or a.method == "guided":  # a design's method may be one for studies alone
        options["method"] = _methods(a)[0]
    voi.report(psa, a.output, wtp=flat(a.wtp), currency=a.currency, rng=a.seed, n_jobs=a.jobs, **options)


def _report_by_flags(a: Namespace) -> voi.PSA:
    psa, _ = _read(a)
    more: dict[str, Any] = {
        name: values[0][0] if len(flat(values) or ()) == 1 else flat(values)
        for name, values in designs.given(a, *SCENARIOS).items()
    }
    options = {"wtp": _thresholds(a, psa, []), **_estimating(a)}
    price = price_arguments(a, psa) if designs.given(a, "price_of", "spend", "cuts") else None
    costed = designs.given(a, *designs.OF_A_PLAN).keys() - SCENARIOS
    if not (a.study or a.candidate):
        for name in (*costed, *designs.given(a, *FEATURES, "sub_study", "n", "datasets")):
            raise InputError(f"{flag(name)} has no use without a design. Give --study too.")
        more["pars"] = a.pars and [names(group, psa) for group in a.pars]
    elif costed or a.n is None:
        more = {"design": _design(Namespace(**vars(a) | {"pars": flat(a.pars)}), psa, options)}
    else:
        more["design"] = voi.evsi(psa, study=_study(a, flat(a.pars), psa), n=flat(a.n), datasets=a.datasets, **options)
    _write_report(a, psa, price=price, **more)
    return psa


def report(a: Namespace) -> None:
    _say((_report_by_flags(a) if a.settings is None else saved.report(a)).notes)
    print(f"Wrote {a.output}")
