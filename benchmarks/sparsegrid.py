"""Speed and memory of one pass of the sparse grid, with 3 summaries and 4 options."""

import numpy as np
import pandas as pd
from timing import best_times, peak_bytes, report

import voi


def times(rows):
    psa, summaries = voi.examples.Dressing().sample(rows)
    nb, y = pd.DataFrame(psa.net_benefit), summaries.to_numpy().copy()
    return best_times(
        7,
        voi=lambda: voi.evsi(nb, summaries, method=voi.SparseGrid(repeats=1)),
        argsort=lambda: np.argsort(y, axis=0),
    )


if __name__ == "__main__":
    for power in (17, 20):
        found = times(2**power)
        report(
            f"2^{power} rows ({found['voi']:.3f} s): time over numpy.argsort's", found["voi"] / found["argsort"], "<= 6"
        )
    report("Time at 1,000,000 rows over time at 100,000", times(10**6)["voi"] / times(10**5)["voi"], "<= 15")
    run = "r = np.random.default_rng(0); voi.evsi(r.random(({0}, 4)), r.random(({0}, 3)), method=voi.SparseGrid(1))"
    before, after = peak_bytes("import numpy as np, voi; " + run.format(100), run.format(2**20))
    report(
        "Peak memory, input included, beyond the warm interpreter's, over the input's",
        (after - before) / (56 * 2**20),
        "<= 6",
    )
