"""How patients are spread over the options: today, or while a study runs."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from voi._core.errors import InputError, number, unknown
from voi._core.messages import Arg, Message, joined, message_of, say
from voi._data.joining import SUM_TOLERANCE


@dataclass(frozen=True)
class Use:
    """Each option's share of the patients. An option that is not named has none."""

    shares: Mapping[str, float]

    @classmethod
    def of(cls, given: Any, argument: str) -> "Use":
        """From shares by option, or from the name of the option that everyone gets."""
        if isinstance(given, Use):
            return given
        name = Arg(argument)
        if np.isscalar(given):
            return cls({str(given): 1.0})
        if not isinstance(given, Mapping | pd.Series):
            raise InputError(say("{} must name an option, or give each share under its option's name.", name))
        shares = {str(option): number(share, say("Each share in {}", name), 0) for option, share in given.items()}
        if len(shares) < len(given):
            raise InputError(say("{} has the same option twice. Give each once.", name))
        if abs((total := math.fsum(shares.values())) - 1) > SUM_TOLERANCE:
            template = (
                "The shares in {} must sum to 1, but they sum to {:.10g}. Give them as proportions of all patients."
            )
            raise InputError(say(template, name, total))
        return cls({option: share / total for option, share in shares.items()})

    def check_options(self, options: Collection[str], argument: str) -> None:
        if strangers := [option for option in self.shares if option not in options]:
            raise InputError(message_of(unknown("option", strangers[0], options)).about(argument))

    @property
    def plain(self) -> str | dict[str, float]:
        """As a user would give it."""
        return dict(self.shares) if len(self.shares) > 1 else next(iter(self.shares))

    @property
    def in_words(self) -> Message:
        """What patients get: "'old'", or "'old' (90%) or 'new' (10%)"."""
        if len(self.shares) == 1:
            return say("{!r}", self.plain)
        return joined((say("{!r} ({:.4g}%)", option, 100 * share) for option, share in self.shares.items()), " or ")
