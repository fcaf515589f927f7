"""All that touches R. It serves `voi` and is not a public interface."""

from r_bridge.mgcv import FitError, GamFit, fit_gam
from r_bridge.routes import RUnavailable

__all__ = ["FitError", "GamFit", "RUnavailable", "fit_gam"]
