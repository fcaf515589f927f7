"""Messages in the command's terms."""

import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from voi._core.code import as_flag, flag_of
from voi._core.messages import Arg, Phrase, Voice, is_doubt
from voi._settings.designs import INFORMED
from voi._settings.fields import Takes
from voi._settings.settings import FIELDS

_FLAG_NAMES = {"rng": "seed", "n_jobs": "jobs", "labels_file": "labels", "discounts": "agreed_discount"}
_FLAG_NAMES |= dict.fromkeys(INFORMED, "pars")


def _name_of(argument: Arg) -> str:
    """The argument's name in the parser."""
    if argument.name == "shares" and argument.of == "subgroups":  # --shares is a study's
        return "subgroup_shares"
    if argument.of == "effect":  # a study has flags of the same names
        return "from_effect"
    if argument.name in ("adjust", "gam"):
        return f"no_{argument.name}"
    if argument.name == "cost_per_participant" and isinstance(argument.value, Mapping):
        return "arm_costs"
    return _FLAG_NAMES.get(argument.name, argument.name)


def _is_by_default(argument: Arg) -> bool:
    """Whether it is the value that a switch has when it is left out, such as independent=False. No flag says that."""
    if argument.name in ("adjust", "gam"):
        return argument.value is True
    return argument.value is False and argument.name in FIELDS and FIELDS[argument.name].takes == Takes.SWITCH


@dataclass(frozen=True)
class CommandVoice(Voice):
    """It offers the flags that this run of the command accepts, and no others."""

    accepted: Collection[str] = ()  # by their names in the parser

    def offers(self, argument: Arg) -> bool:
        return _name_of(argument) in self.accepted and not _is_by_default(argument)

    def argument(self, argument: Arg) -> str:
        name = _name_of(argument)
        if argument.of == "effect" and self.offers(argument):
            return f"--from-effect {argument.name.replace('_', '-')}"
        if not self.offers(argument):  # Python's name for it is also its key in a settings file
            return super().argument(argument)
        if not argument.has_value or name.startswith("no_"):
            return flag_of(name)
        if name == "incremental" and argument.value == "previous":
            return flag_of("incremental_previous")
        if name == "population" and isinstance(argument.value, Mapping):
            return as_flag(name, ",".join(f"{year}={count}" for year, count in argument.value.items()))
        return as_flag(name, argument.value)

    def spelling(self, phrase: Phrase) -> str | None:
        return phrase.command

    def line(self, text: str) -> str:
        return " ".join(self.render(text).splitlines())

    def tell(self, *texts: str, start: str = "") -> None:
        """Write each as one line on standard error. A doubt is marked, even among the notes."""
        for text in texts:
            print(("voi: " if is_doubt(text) else start) + self.line(text), file=sys.stderr)
