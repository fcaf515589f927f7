"""A large report and a whole command, against an earlier commit. Needs git, and R for the report's check.

The earlier commit's dependencies must be installed too: the default one needs tqdm.

Usage: python benchmarks/release.py [COMMIT]
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from timing import best_times, report

ROOT = Path(__file__).parents[1]
LARGE_REPORT = """
import numpy as np, voi
from ranking import complications
nb, inputs = complications(200, rows=100_000)
extra_cost = 3000 + 0.1 * inputs["cost0"].to_numpy()
costs, effects = np.outer(extra_cost, [0, 1]), np.outer((nb[:, 1] + extra_cost) / 20_000, [0, 1])
voi.report(voi.PSA(costs=10_000 + costs, effects=8 + effects, inputs=inputs), "report.html", wtp=20_000)
"""


def python(source, folder, *arguments):
    """Run with this copy of voi, and with its bytecode kept as an install keeps it."""
    settings = {"PYTHONPATH": os.pathsep.join([str(source), str(ROOT / "benchmarks")]), "PYTHONDONTWRITEBYTECODE": ""}
    settings["PYTHONPYCACHEPREFIX"] = str(Path(folder, "bytecode"))
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=os.environ | settings, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())


if __name__ == "__main__":
    commit = sys.argv[1] if sys.argv[1:] else "263666d"
    with tempfile.TemporaryDirectory() as folder:
        earlier = Path(folder, "earlier")
        subprocess.run(["git", "clone", "--quiet", "--no-checkout", ROOT, earlier], check=True)
        subprocess.run(["git", "checkout", "--quiet", commit], cwd=earlier, check=True)
        python(ROOT, folder, "-m", "voi", "demo", "--save", "psa.csv")
        for name, repeats, arguments in (
            ("voi evppi on the example", 7, ("-m", "voi", "evppi", "psa.csv", "--wtp", "20000")),
            ("A report on 100,000 rows and 200 inputs", 1, ("-c", LARGE_REPORT)),
        ):
            each = {
                "then": partial(python, earlier, folder, *arguments),
                "now": partial(python, ROOT, folder, *arguments),
            }
            times = best_times(repeats, **each)
            report(f"{name} ({times['now']:.1f} s), over its time at {commit}", times["now"] / times["then"])
