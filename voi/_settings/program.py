"""From settings to calls of the public functions. The command, the app and the scripts all take this one route."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from voi._core.code import Call, Choices
from voi._core.errors import InputError
from voi._core.messages import Arg, Phrase, advice, message_of, say
from voi._data.psa import PSA, takes_a_threshold, with_unit
from voi._settings import needs
from voi._settings.calls import Values
from voi._settings.designs import SAMPLING
from voi._settings.fields import DECISION, DOCUMENT, EXTRAS, POPULATION, TERMS
from voi._settings.settings import FIELDS, SECTIONS, Settings, picked, with_whole_shares
from voi._settings.spend import spend_on
from voi._settings.trial import plan_of, study_call

GUIDED = FIELDS["method"].default


@dataclass
class Program:
    settings: Settings
    value: Values = field(default_factory=Values)  # runs the calls
    n_jobs: int | None = None

    def _arguments(self, *names: str) -> dict[str, Any]:
        """Each of these settings that was given, under its name in the library."""
        return {FIELDS[name].argument or name: value for name, value in self.settings.of(names).items()}

    # The PSA

    @cached_property
    def made(self) -> Call:
        """The PSA as its source gives it."""
        call = replace(self.settings.source.call(), name="psa")
        if self._unit_makes_it_health(call):
            call = replace(call, named={**call.named, "unit": self.settings.values["unit"]}, name="psa_in_health")
        return call

    @cached_property
    def read(self) -> Call:
        """The PSA to analyse. The terms come before any pooling, since each subgroup has its own spend."""
        call = self.made
        if terms := self._arguments(*TERMS):
            if "discounts" in terms:
                terms["discounts"] = {
                    option: self._discount(option, **own) for option, own in terms["discounts"].items()
                }
            call = Call("PSA.with_terms", [call], terms, "with_the_terms")
        if not self.settings.values.get("pooled"):
            return call
        if not self.value(call).subgroups:
            remedy = advice(" Give {} too.", Arg("subgroups"))
            raise InputError(say("{} has no use without subgroups.{}", Arg("pooled"), remedy))
        return Call("PSA.pooled", [call], name="pooled")

    def _unit_makes_it_health(self, call: Call) -> bool:
        """Whether the unit of effect changes what the outputs are. Otherwise it is only a label for the report."""
        if "unit" not in self.settings.values:
            return False
        psa = self.value(call)
        return not takes_a_threshold(psa) and takes_a_threshold(with_unit(psa, self.settings.values["unit"]))

    def _spend(self, option: str, spend: Any) -> Any:
        """Each column or cell that has to be fetched gets a variable of its own."""
        agreed = self.settings.values.get("agreed_discount", {})
        k = [*(own["spend"] for own in agreed.values()), spend].index(spend)
        variable = f"spending_{k + 1}" if k else "spending"
        return spend_on(option, spend, self.value(self.made), self.settings.source, self.value, variable)

    def _discount(self, option: str, spend: Any, share: float) -> Choices:
        try:
            return Choices([self._spend(option, spend), share])
        except InputError as error:
            problem = say("For the discount on {!r}: {}", option, message_of(error))
            raise InputError(problem.about("discounts")) from None

    @property
    def psa(self) -> PSA:
        psa: PSA = self.value(self.read)
        self.settings.source.check(psa)
        return psa

    @property
    def paths(self) -> list[Path]:
        """The files from which the PSA was made, which must not be overwritten."""
        return self.settings.source.paths(self.psa)

    # What the measures share

    @property
    def ignores_threshold(self) -> bool:
        """Whether a threshold was given for net benefits, which it can label but not change."""
        return not takes_a_threshold(self.psa) and len(self.settings.values.get("wtp", ())) == 1

    @property
    def _threshold(self) -> dict[str, Any]:
        return {} if self.ignores_threshold else self._arguments("wtp")

    def _methods(self, names: Sequence[str]) -> list[str | Call]:
        """The methods of these names, with the guided one as the settings ask."""
        switches = [name for name in ("independent", "no_adjust") if self.settings.values.get(name)]
        if not switches:
            return list(names)
        if len(switches) > 1:
            raise InputError(say("Give {} or {}, not both.", *map(Arg, switches)))
        if GUIDED not in names:
            problem = say("{} belongs to the guided method, which is not being used. Leave it out.", Arg(switches[0]))
            raise InputError(problem)
        guided = Call("Guided", named={"independent": True} if "independent" in switches else {"adjust": False})
        return [guided if name == GUIDED else name for name in names]

    @property
    def _estimating(self) -> dict[str, Any]:
        (method,) = self._methods([self.settings.values.get("method", GUIDED)])
        found: dict[str, Any] = {} if method == GUIDED else {"method": method}
        if self.n_jobs is not None:
            found["n_jobs"] = self.n_jobs
        return found | self._arguments("seed")

    def _estimate(self, function: str, *first: Any, **named: Any) -> Call:
        return Call(function, [self.read, *first], self._threshold | named | self._estimating)

    @property
    def _sampling(self) -> dict[str, Any]:
        """The arguments of `evsi` that describe a study and its sizes."""
        values = self.settings.values
        if "study" in values:
            return {"study": replace(study_call(values), name="study")} | self.settings.of(SAMPLING)
        needs.refuse_without_a_design(values, [name for name in SECTIONS["study"] if name not in SAMPLING])
        return self.settings.of(SAMPLING)

    def _refuse_pars(self) -> None:
        if "pars" in self.settings.values:
            problem = say("{} names the inputs that a study informs.", Arg("pars"))
            raise InputError(problem + advice(" Add {}, or use {}.", Arg("study"), Phrase(command="`voi evppi`")))

    # The measures

    def evpi(self) -> Call:
        return Call("evpi", [self.read], self._threshold)

    def stratifying(self) -> Call:
        return Call("value_of_stratifying", [self.read], self._threshold)

    def implementation(self) -> Call:
        return Call("value_of_implementation", [self.read], self.extra("use") | self._threshold)

    def evppi(self) -> Call:
        return self._estimate("evppi", **self._arguments("pars"))

    def best_groups(self, most: int) -> Call:
        return self._estimate("best_groups", most=most)

    def evsi(self, summaries: pd.DataFrame | None = None) -> Call:
        if "study" not in self.settings.values:
            self._refuse_pars()
        first = [] if summaries is None else [summaries]
        return self._estimate("evsi", *first, **self._sampling)

    def compare(self, methods: Sequence[str], summaries: pd.DataFrame | None = None) -> Call:
        named = self._threshold | self._arguments("pars", "seed") | self._sampling
        return Call("compare", [self.read, summaries], named | {"methods": self._methods(methods)})

    def _search(self, function: str, **named: Any) -> Call:
        """A call that finds the best size of the study, or of each candidate."""
        values = self.settings.values
        if "candidate" in values:
            each = {
                label: {"study": study_call(own)} | plan_of(own) | picked(own, SAMPLING)
                for label, own in needs.candidates_of(values).items()
            }
            return self._estimate(function, each, **named)
        study = replace(study_call(values), name="study")
        return self._estimate(function, study, **named, **plan_of(values), **self.settings.of(SAMPLING))

    @cached_property
    def design(self) -> Call:
        """The study set against its cost: at the sizes that were given, or else at the best."""
        values = self.settings.values
        needs.check_what_candidates_inherit(values)
        needs.check_plan(values)
        if "n" in values:
            return Call("enbs", [replace(self.evsi(), name="value")], plan_of(values), "design")
        return replace(self._search("best_design"), name="design")

    def access(self) -> Call:
        needs.check_for_choices(self.settings.values)
        _ = self.design  # for its checks
        return self._search("access", **self.extra("price"))

    def extra(self, section: str) -> dict[str, Any]:
        """The arguments of an optional section of the report, such as "price". Empty if it was not asked for."""
        extra, values = EXTRAS[section], self.settings.values
        needs.check_extra(values, extra)
        found = with_whole_shares(self._arguments(*extra.fields))
        for name, one in extra.fields.items():
            if one.scale == "spend" and name in values:
                found[one.argument or name] = self._spend(found["option"], values[name])
        return found

    def price_cuts(self) -> Call:
        has_trial = self.settings.of(SECTIONS["study"], SECTIONS["plan"], POPULATION, ["pars"])
        design = {"design": self.design} if has_trial else {}
        return self._estimate("price_cuts", **self.extra("price"), **design)

    # The report

    @property
    def valued_study(self) -> Call | None:
        """The `design` of a report."""
        values = self.settings.values
        if not needs.has_study(values):
            return None
        return self.design if needs.is_costed(values) else replace(self.evsi(), name="design")

    def report_arguments(self) -> dict[str, Any]:
        settings, values = self.settings, self.settings.values
        needs.check_for_report(settings)
        found = self._arguments(*DECISION, *DOCUMENT, "pars", "labels_file")
        if not (needs.has_study(values) and needs.is_costed(values)):  # else the design has its own, perhaps several
            found |= settings.of(POPULATION)
        optional = {"labels": settings.labels, "groups": settings.groups, "design": self.valued_study}
        for section, extra in EXTRAS.items():
            optional |= {section: self.extra(section)} if extra.together else self.extra(section)
        found |= {name: value for name, value in optional.items() if value}
        if values.get("no_gam"):
            found["gam"] = False
        return found | self._estimating

    def report(self, path: Any) -> Call:
        named = self.report_arguments()
        needs.check_price_without_choices(self.settings.values)
        if self.settings.set_up_for:
            named["set_up_for"] = self.settings.set_up_for
        return Call("report", [self.read, path], named)

    def design_report(self, path: Any) -> Call:
        """A report that ranks the inputs by the guided method, since the design's method may be for studies alone."""
        named = self.report_arguments() | {"design": self.design}
        if self.settings.values.get("method", GUIDED) != GUIDED:
            del named["method"]
        return Call("report", [self.read, path], named)
