"""Arrays to mgcv and back."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r_bridge.routes import RUnavailable, serve

INSTALL_MGCV = """Rscript -e "install.packages('mgcv')\""""  # quoted as every shell takes it


class FitError(RuntimeError):
    """mgcv refused the model."""


@dataclass(frozen=True)
class GamFit:
    fitted: NDArray[Any]  # rows by targets
    leverage: NDArray[Any]
    design: NDArray[Any]  # this and the next are empty unless the fit is full
    covariances: NDArray[Any]  # of the coefficients, for each target
    messages: tuple[str, ...]
    route: str
    versions: str


def fit_gam(
    targets: NDArray[Any],
    columns: NDArray[Any],
    factors: Sequence[bool],
    formula: str,
    *,
    full: bool = True,
    route: str | None = None,
    seen: NDArray[Any] | None = None,
) -> GamFit:
    """Fit `formula`, a right-hand side in x1, x2, ..., to each target; if given, from the rows `seen`."""
    rows, count = targets.shape
    varies = (targets != targets[0]).any(axis=0)  # mgcv cannot choose a smoothness for a constant
    with tempfile.TemporaryDirectory(prefix="voi-") as name:
        folder = Path(name)
        shape = [rows, int(varies.sum()), int(full and varies.any()), *map(int, factors)]
        (folder / "request").write_text(f"{' '.join(map(str, shape))}\n{formula}\n", encoding="utf-8")
        np.vstack([columns.T, targets.T[varies], np.ones(rows) if seen is None else seen]).astype(float).tofile(
            folder / "data"
        )
        taken = serve(folder, route)
        reply = [line.partition(" ") for line in (folder / "reply").read_text("utf-8", "replace").splitlines()]
        if not reply:
            raise RUnavailable(f"R was found, but not its package mgcv. Install it with: {INSTALL_MGCV}")
        if reply[-1][0] == "interrupt":
            raise KeyboardInterrupt
        if reply[-1][0] == "error":
            raise FitError(reply[-1][2].rstrip("."))
        design = np.fromfile(folder / "design").reshape(-1, rows).T if shape[2] else np.empty((rows, 0))
        p = design.shape[1]
        fits = np.zeros((count, 2 * rows + p * p))
        fits[:, :rows] = targets.T
        fits[varies] = np.fromfile(folder / "fits").reshape(-1, fits.shape[1])
    fitted, leverage, covariances = np.split(fits, [rows, 2 * rows], axis=1)
    messages = tuple(dict.fromkeys(text for kind, _, text in reply if kind == "warning"))
    return GamFit(fitted.T.copy(), leverage.T, design, covariances.reshape(count, p, p), messages, taken, reply[0][2])
