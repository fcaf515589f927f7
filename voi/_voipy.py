"""All that the R package voipy calls beyond the public names. Change PROTOCOL when a change here would break it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from voi._core.format import plain
from voi._data.psa import PSA, Draws, as_psa
from voi._results.stored import dump, load
from voi.studies import Study

__all__ = ["PROTOCOL", "dump", "in_r", "load", "origin", "plain", "with_origin"]

PROTOCOL = 1


def origin(psa: PSA) -> dict[str, Any]:
    """What a PSA knows beside its tables."""
    return {"k": psa._wtp and list(psa._wtp), "notes": list(psa.notes), "files": list(map(str, psa._sources))}


def with_origin(outputs: Draws, inputs: Any, notes: Sequence[str], files: Sequence[str]) -> PSA:
    psa = as_psa(outputs)
    if inputs is not None:
        psa = PSA(net_benefit=psa.net_benefit, costs=psa.costs, effects=psa.effects, inputs=inputs)
    psa.notes, psa._sources = tuple(notes), tuple(map(Path, files))
    return psa


def in_r(study: Study) -> Study:
    """Mark a study whose function R runs, so that it is called from R's own thread alone."""
    study._lives_in_r = True
    return study
