"""Whether a PSA's outputs are a whole cohort's. Every value takes them for one person's."""

from voi._core.messages import Arg, advice, say
from voi._core.rounding import plural
from voi._data.psa import PSA, scale_of, table_of
from voi._data.units import MOST_HEALTH, YEARS_OF_LIFE

_IN_YEARS = (*YEARS_OF_LIFE, "DALY averted")


def about_a_cohort(psa: PSA) -> str:
    """A doubt, for whatever multiplies a value by a population, if one person could not live so many years."""
    is_health_alone = bool(scale_of(psa).health)
    if not (is_health_alone or psa.effects is not None) or psa.unit not in (None, *_IN_YEARS):
        return ""
    health = table_of(psa) if psa.effects is None else psa.effects
    if (most := health.mean().abs().max()) <= MOST_HEALTH:
        return ""
    if psa.costs is not None and psa.costs.mean().abs().max() < most:  # more likely, the two were swapped
        return ""
    otherwise = advice(" If they are one person's, as days might be, give their {}.", Arg("unit"))
    return say(
        "The effects seem to be those of a whole cohort, as an option has {:,.0f} {}. They were taken for one "
        "person's, so every value is too large. Divide the costs and the effects by the size of the cohort.{}",
        most,
        plural(psa.unit.removesuffix(" averted")) if psa.unit else "units",
        "" if psa.unit else otherwise,
    )
