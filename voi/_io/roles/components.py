"""The columns that add up to an output, as the costs of drugs and of care add up to an option's cost."""

from collections.abc import Sequence

import numpy as np

from voi._data.vocabulary import parse, role_of
from voi._io.roles.evidence import Sample

ROWS_PER_PART = 4  # with more candidates than this allows, some mix of them would fit any column
LEAST_WEIGHT = 0.1  # in a regression of the whole on its parts, each has a weight of 1 and other columns have 0


def adding_up_to(sample: Sample, whole: str, candidates: Sequence[str]) -> list[str]:
    """Two or more of the candidates whose sum is `whole`; or none."""
    parts = list(filter(sample.varies, candidates))[: sample.rows // ROWS_PER_PART]
    if len(parts) < 2:
        return []
    design, target = np.nan_to_num(sample.matrix(parts)), np.nan_to_num(sample.columns[whole])
    weights = np.linalg.lstsq(design, target, rcond=None)[0]
    kept = [name for name, weight in zip(parts, weights, strict=True) if abs(weight) > LEAST_WEIGHT]
    return kept if len(kept) > 1 and sample.is_sum(whole, kept) else []


def _parts_of(sample: Sample, output: str, others: list[str]) -> list[str]:
    said = parse(output)
    alike = [name for name in others if role_of(name) == (said.role or "") and parse(name).increment == said.increment]
    return adding_up_to(sample, output, alike)


def _is_named_for(part: str, output: str) -> bool:
    """As "drug cost new" is named for "cost new". A part of an increment needs no option in its name."""
    said = parse(output)
    return said.increment or (bool(said.key) and said.key in parse(part).key)


def components(sample: Sample, outputs: Sequence[str]) -> list[str]:
    """The columns of the same role that add up to the outputs.

    Inputs too may add up to a cost, so the parts must be named for their option, or every output must have some.
    """
    others = [name for name in sample.columns if name not in outputs]
    parts = {output: _parts_of(sample, output, others) for output in outputs}
    all_have_parts = all(parts.values())
    return [name for output, own in parts.items() for name in own if all_have_parts or _is_named_for(name, output)]
