"""Models that make their own PSA, with true values where they are known."""

from voi.examples._paper import Coin, Dressing
from voi.examples._rehabilitation import rehabilitation

__all__ = ["Coin", "Dressing", "rehabilitation"]
