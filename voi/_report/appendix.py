"""What a reviewer needs to repeat the run, and what only the author can add."""

import hashlib
import os
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from voi._core.code import PYTHON, Call, Verbatim
from voi._core.messages import File
from voi._data.psa import PSA, draws_in, options_of, outputs_of, provenance_of
from voi._drawing import methods_text
from voi._estimators.base import Method
from voi._io.access import is_file
from voi._report.draft import Draft
from voi._results import adjustment
from voi._results.result import Result
from voi._trial.result import ENBS

LONGEST_LIST = 200  # a longer one has a value for each draw
PSA_VARIABLE, DESIGN_VARIABLE = Verbatim("psa"), Verbatim("design")


def _shown(value: Any, files: Collection[str] = ()) -> Any:
    """An argument as the script gives it. A file goes by its name alone, since the document leaves this machine.

    `files` are the names of the files that were read, which show that some text is a path even if it has moved since.
    """
    if isinstance(value, Mapping):
        return {key: _shown(one, files) for key, one in value.items()}
    if isinstance(value, pd.DataFrame):
        return Verbatim("table")
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        if len(value) > LONGEST_LIST:
            return Verbatim("column")
        each = [_shown(one, files) for one in value]
        return tuple(each) if isinstance(value, tuple) else each
    if is_file(value) or (isinstance(value, str) and File(value).name in files):
        return File(os.fspath(value)).name
    if isinstance(value, float | np.floating) and np.isfinite(value):
        return Verbatim(f"{value:.15g}")
    return Verbatim(f"voi.{value!r}") if isinstance(value, Method) else value


def _candidate(design: ENBS) -> dict[str, Any]:
    """A candidate study with its own arguments, as `best_design` takes it."""
    given = design.evsi.settings
    own = {"study": Verbatim(given["study"])} | dict(design.settings)
    if design.evsi.to_frame()["method"][0] == "guided" or given["datasets"] > 1:
        own["datasets"] = given["datasets"]
    if isinstance(own["delay"], list):
        own["delay"] = Verbatim("function_of_n")
    return {key: _shown(one) for key, one in own.items() if key not in ("searched", "chosen")}


def _design_lines(design: ENBS | Result) -> list[str]:
    value = design.evsi if isinstance(design, ENBS) else design
    given, frame = value.settings, value.to_frame()
    if "study" not in given:
        return ["# design: the result of voi.evsi for the analyst's own summaries"]
    how = {"study": Verbatim(given["study"]), "method": Verbatim(f"voi.{given['method']}")}
    shared = {"wtp": list(frame["wtp"].dropna().unique()) or None, "rng": given["seed"]}
    if given["datasets"] > 1 or frame["method"][0] == "guided":
        shared["datasets"] = given["datasets"]
    at_sizes = _shown(how | {"n": list(frame["n"].unique())} | shared)
    lines = ["from voi.studies import *"]
    if not isinstance(design, ENBS):
        return [*lines, PYTHON.statement(Call("evsi", [PSA_VARIABLE], at_sizes, "design"))]
    plan = _shown({key: one for key, one in design.settings.items() if key not in ("searched", "chosen")})
    if isinstance(plan["delay"], list):
        lines.append(f"# delay was a function of n, which gave {PYTHON.value(plan.pop('delay'))}")
    if design.candidates:
        each = {label: _candidate(one) for label, one in design.candidates.items()}
        common = _shown({"method": how["method"], "wtp": shared["wtp"], "rng": shared["rng"]})
        calls = [Call("best_design", [PSA_VARIABLE, each], common, "design")]
    elif design.settings.get("searched"):
        calls = [Call("best_design", [PSA_VARIABLE], _shown(how | shared) | plan, "design")]
    else:
        evsi = Call("evsi", [PSA_VARIABLE], at_sizes, "value")
        calls = [evsi, Call("enbs", [evsi], plan, "design")]
    return [*lines, *map(PYTHON.statement, calls)]


def _reading_line(psa: PSA) -> str:
    known = provenance_of(psa)
    if known.run:
        line = PYTHON.statement(Call("run_model", [known.run.path.name], known.run.arguments, "psa"))
        for attribute, label in known.run.part:
            line += f".{attribute}[{PYTHON.value(label)}]" if label else f".{attribute}()"
        return line
    if known.effect:
        return PYTHON.statement(Call("PSA.from_effect", named=dict(known.effect), name="psa"))
    if not known.read_with:
        return "# psa: the table of simulations"
    named, names = dict(known.read_with), [path.name for path in known.files]
    first = [named.pop("path")] if "path" in named else []
    first = [File(one).name if isinstance(one, str) else _shown(one) for one in first]
    return PYTHON.statement(Call("read_psa", first, _shown(named, names), "psa"))


def _terms_lines(psa: PSA) -> list[str]:
    first, *others = provenance_of(psa).terms
    if others:
        return ["# Each part of the PSA was given its own terms."]
    discounts = {option: (_or_column(spend), share) for option, (spend, share) in first.discounts.items()}
    named = {"qaly_weight": None if first.qaly_weight == 1 else first.qaly_weight, "discounts": discounts or None}
    return [PYTHON.statement(Call("PSA.with_terms", [PSA_VARIABLE], named, "psa"))] if any(named.values()) else []


def _or_column(spend: Any) -> Any:
    if isinstance(spend, Mapping):
        return {label: _or_column(one) for label, one in spend.items()}
    return Verbatim("column") if spend is None else spend


def _checksums(psa: PSA) -> list[str]:
    numbers = hashlib.sha256()
    by_subgroup = (table for group in (psa.subgroups or {}).values() for table in outputs_of(group).values())
    for table in (*outputs_of(psa).values(), psa.inputs, psa.weights, *by_subgroup):
        if table is None:
            continue
        for _, column in pd.DataFrame(table).items():
            numeric = column.dtype.kind in "fiub"
            numbers.update(
                column.to_numpy("<f8").tobytes() if numeric else "\n".join(map(str, column)).encode(errors="replace")
            )
    lines = [f"{numbers.hexdigest()}  the values as read"]
    for path in filter(Path.is_file, dict.fromkeys(provenance_of(psa).files)):
        with path.open("rb") as file:
            lines.append(f"{hashlib.file_digest(file, 'sha256').hexdigest()}  {path.name}")
    return lines


def adjustment_and_links(draft: Draft, heading: str) -> None:
    """Which intervals the estimates have, and the links among the inputs, for a reviewer to judge."""
    said, linked = list(draft.about_intervals), []
    ranked = [one for one in draft.results if "adjustment" in one.settings and one.to_frame()["measure"][0] == "EVPPI"]
    if ranked:
        said.insert(0, ranked[0]._settings["adjustment"])
        linked = ranked[0].settings.get("linked", [])
    if not any(said):
        return
    draft.document.heading(heading)
    draft.document.points(filter(None, said), "text")
    if adjustment.is_cut_short(linked):
        draft.document.table("All the inputs that were found to be linked.", {"Set": list(map("; ".join, linked))})


def reproduction(
    draft: Draft, psa: PSA, path: Path, arguments: Mapping[str, Any], design: ENBS | Result | None
) -> None:
    document = draft.document
    document.heading("Appendix: repeating this analysis")
    seed = draft.analysis.seed
    document.text(
        f"The random seed was {seed}. {methods_text.software(result.settings for result in draft.results)} The "
        "call was:"
    )
    lines = ["import voi", _reading_line(psa), *_terms_lines(psa)]
    named: dict[str, Any] = {}
    if design is not None:
        lines += _design_lines(design)
        named["design"] = DESIGN_VARIABLE
    named |= _shown({**arguments, "rng": seed})
    lines.append(PYTHON.statement(Call("report", [PSA_VARIABLE, path.name], named)))
    document.text("\n".join(lines), "code")
    document.text("The input's SHA-256 checksums:")
    document.text("\n".join(_checksums(psa)), "code")
    if psa.notes:
        document.text("How the data were read:")
        document.points(provenance_of(psa).notes)


def checklist(draft: Draft, ranked: bool, design: ENBS | Result | None) -> None:
    author, sized = "The author must add this.", isinstance(design, ENBS)
    thresholds = " and ".join(map(draft.threshold, draft.wtp))
    reported = {"EVPI": True, "EVPPI": ranked, "EVSI": design is not None, "ENBS": sized}
    measures = [name for name, is_reported in reported.items() if is_reported]
    topics = {
        "Title, abstract and the question that the analysis answers": author,
        "The model: population, setting, perspective, horizon, structure and sources": author,
        "Comparators": "; ".join(options_of(draft.psa)) + ". The author must say why these.",
        "Threshold": f"{thresholds}. The author must justify it." if thresholds else author,
        "Measures of value": f"{', '.join(measures)}; in {'health' if draft.health else 'money'}.",
        "Methods of estimation, and software": "Under Methods, and in the appendix on repeating this analysis.",
        "Number of simulations, and Monte Carlo error": (
            f"{draws_in(draft.psa):,}; with intervals, and a check on fewer."
        ),
        "Inputs of interest": "Under Which inputs matter. The author must justify any groups." if ranked else author,
        "People who would benefit, for how long, and discounting": f"{draft.scope}. The author must give sources."
        if draft.scope
        else author,
        "Proposed study, its data and its costs": (
            "Under The value of a study. The author must justify its design, and give sources for its costs."
        )
        if design
        else "None was valued.",
        "Uncertainty that the simulations leave out, such as the model's structure": (
            "Under Scenarios. The author must justify the probabilities, and say what else is left out."
        )
        if draft.psa.scenarios
        else author,
        "Limits of the evidence behind the model, such as bias or relevance, and how they were allowed for": author,
        "Subgroups, and how the results differ between them": (
            "Under Subgroups. The author must justify them, and give sources for their shares."
        )
        if draft.psa.subgroups
        else "None were analysed. The author must say why.",
        "Distributional effects: who gains and who loses, and any weight given to groups with priority": author,
        "What the results mean for research, and their limits": author,
        "Engagement with patients, funding and conflicts of interest": author,
    }
    draft.document.heading("Appendix: what the author must add")
    draft.document.text(
        f"CHEERS-VOI {draft.document.cite('Kunst et al., 2023')} is the reporting guideline for such analyses. It has "
        "all the items of CHEERS 2022, elaborates seven and adds six. The topics below are an aid to completing it, "
        "not its wording or numbering."
    )
    draft.document.table(
        "Topics to report, and where each stands.", {"Topic": list(topics), "In this report": list(topics.values())}
    )
