"""From the flags to the settings. A flag fills the setting of its own name, unless this module says otherwise."""

import re
from argparse import ArgumentTypeError
from collections.abc import Mapping
from typing import Any

from voi._cli.arguments import own_flags
from voi._cli.values import flat, is_stepped, name_or_number, number
from voi._core.code import flag_of
from voi._core.errors import InputError, doubt
from voi._core.messages import Arg, say
from voi._data.psa import PSA
from voi._io.table import matching
from voi._settings.designs import DESIGNS, ONE_DESIGN
from voi._settings.fields import POPULATION, Takes
from voi._settings.settings import FIELDS, OF_A_CANDIDATE, picked

_RANGES = ("wtp", "n", *POPULATION)  # each of their words is a list: a number, or FROM:TO:STEP
_SPENDS = [name for name, one in FIELDS.items() if one.scale == "spend"]
_NEED_THE_PSA = ("pars", "sub_study", "candidate", "distribution", "agreed_discount", *_SPENDS)


def names(given: list[str], psa: PSA) -> list[str]:
    """Inputs named exactly, in a comma-separated list or by a pattern."""
    return given if psa.inputs is None else matching(given, psa.inputs, "input")


def _numbers(text: str, mark: str) -> list[float]:
    try:
        return [float(part) for part in text.split(mark)]
    except ValueError:
        raise InputError(say("{!r} is not a number, a range LOW:HIGH or a list such as 1,2,5.", text)) from None


def _tried(text: str) -> list[float] | dict[str, float]:
    if re.search(r",0\d\d\b", text):
        raise InputError(say("In --vary, a comma separates values. Write {!r} with no commas for thousands.", text))
    values = _numbers(text, ":" if ":" in text else ",")
    if ":" in text and len(values) == 2:
        return {"low": values[0], "high": values[1]}
    return values


def plain_values(flags: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that can be filled without a look at the PSA."""
    values = {name: value for name, value in flags.items() if name in FIELDS and name not in _NEED_THE_PSA}
    for name in values:
        if name in _RANGES:
            values[name] = flat(flags[name])
        elif is_stepped(FIELDS[name]):
            values[name] = [round(share, 12) for share in flat(flags[name])]
    if "labels" in flags:
        values["labels_file"] = flags["labels"]
    if "vary" in flags:
        values["vary"] = {name.replace("-", "_"): _tried(text) for name, text in flags["vary"].items()}
    if "meanwhile_shares" in flags:
        if "meanwhile" in flags:
            raise InputError("Give --meanwhile or --meanwhile-shares, not both.")
        values["meanwhile"] = flags["meanwhile_shares"]
    if "arm_costs" in flags:
        if "cost_per_participant" in flags:
            raise InputError("Give --arm-costs or --cost-per-participant, not both.")
        values["cost_per_participant"] = {arm: _numbers(cost, ":") for arm, cost in flags["arm_costs"].items()}
    return values


def _inputs_or_numbers(texts: list[str], psa: PSA) -> list[Any]:
    """Each text by itself, so that two arms can name the same input."""
    found: list[Any] = []
    for text in texts:
        is_input = psa.inputs is not None and text in psa.inputs
        value = text if is_input else name_or_number(text)
        found += names([text], psa) if isinstance(value, str) else [value]
    return found


def _informed(study: str, texts: list[str], psa: PSA) -> dict[str, Any]:
    """Deal --pars out to the design's inputs in turn. So `1.5 a 1.5 b` is two shapes and the scales a and b."""
    design = DESIGNS[study]
    fields = design.informs
    if any(one.takes == Takes.INPUT_OR_NUMBER for one in fields):
        pars = _inputs_or_numbers(texts, psa)
    else:
        pars = names(texts, psa)
    if fields and all(one.most > 1 for one in fields):
        if len(pars) % len(fields) == 0:
            return {one.name: pars[k :: len(fields)] for k, one in enumerate(fields)}
    elif sum(one.needed for one in fields) <= len(pars) <= len(fields):
        return {one.name: name for one, name in zip(fields, pars, strict=False)}
    raise InputError(say("In {}, the study {} needs {}; not {} inputs.", Arg("pars"), study, design.pars, len(pars)))


def _curve(words: list[str], psa: PSA) -> dict[str, Any]:
    """One --distribution, such as `Slow=weibull shape=a scale=b scale=c`."""
    scenario, equals, name = words[0].rpartition("=")
    curve: dict[str, Any] = {"scenario": scenario, "name": name} if equals else {"name": name}
    for word in words[1:]:
        parameter, equals, text = word.partition("=")
        if not equals or parameter in ("name", "scenario"):
            raise InputError(say("--distribution needs PARAMETER=INPUT after the name, as in rate=b; not {!r}.", word))
        curve[parameter] = [*curve.get(parameter, []), *_inputs_or_numbers([text], psa)]
    return curve


def _design_inputs(flags: Mapping[str, Any], psa: PSA) -> dict[str, Any]:
    values = {}
    if "distribution" in flags:
        values["distribution"] = [_curve(words, psa) for words in flags["distribution"]]
    if "study" in flags and "pars" in flags:
        values |= _informed(flags["study"], flat(flags["pars"]), psa)
    return values


def _sub_study(share: str, text: str, psa: PSA) -> dict[str, Any]:
    flags, portion = own_flags(text), name_or_number(share)
    if strangers := [name for name in flags if name != "pars" and name not in ONE_DESIGN]:
        raise InputError(f"{flag_of(strangers[0])} is not part of a sub-study's design. Give it outside the quotes.")
    if "study" not in flags or isinstance(portion, str):
        raise InputError('--sub-study takes a share and then a design, as in 0.25 "--study binomial --pars p".')
    return {"share": portion} | plain_values(flags) | _design_inputs(flags, psa)


def _sub_studies(flags: Mapping[str, Any], psa: PSA) -> dict[str, Any]:
    if "sub_study" not in flags:
        return {}
    return {"sub_study": [_sub_study(share, text, psa) for share, text in flags["sub_study"]]}


def _candidate(label: str, text: str, shared: Mapping[str, Any], psa: PSA) -> dict[str, Any]:
    """A candidate's own settings. They include its inputs, since what --pars means depends on its design."""
    flags = {}
    for name, value in own_flags(text).items():
        if name in OF_A_CANDIDATE or name in ("pars", "arm_costs", "meanwhile_shares"):
            flags[name] = value
        else:
            doubt(say("{} has no effect inside the candidate {!r}. Give it outside the quotes.", flag_of(name), label))
    return plain_values(flags) | _sub_studies(flags, psa) | _design_inputs({**shared, **flags}, psa)


def _spend(text: str, psa: PSA) -> str | float:
    is_column = (psa.record["name"] == text).any()
    return text if is_column else name_or_number(text)


def agreed_discounts(flags: Mapping[str, Any], psa: PSA) -> dict[str, dict[str, Any]]:
    found: dict[str, dict[str, Any]] = {}
    for option, spend, share in flags.get("agreed_discount", ()):
        if option in found:
            raise InputError(say("--agreed-discount has {!r} twice. Give each option once.", option))
        try:
            found[option] = {"spend": _spend(spend, psa), "share": number(share)}
        except ArgumentTypeError:
            raise InputError(say("--agreed-discount ends in a share, as in: new drug 0.3; not {!r}.", share)) from None
    return found


def values_of(flags: Mapping[str, Any], psa: PSA) -> dict[str, Any]:
    """All the settings that these flags give."""
    values = plain_values(flags) | _sub_studies(flags, psa)
    if "candidate" in flags:
        values["candidate"] = {label: _candidate(label, text, flags, psa) for label, text in flags["candidate"]}
    elif "study" in flags or "distribution" in flags:
        values |= _design_inputs(flags, psa)
    elif "pars" in flags:
        values["pars"] = [names(group, psa) for group in flags["pars"]]
    if agreed := agreed_discounts(flags, psa):
        values["agreed_discount"] = agreed
    return values | {name: _spend(text, psa) for name, text in picked(flags, _SPENDS).items()}
