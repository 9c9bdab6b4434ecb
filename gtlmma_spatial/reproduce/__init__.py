"""The three experiments of Jiang, Li and Zhang (arXiv 2507.14453)."""

from .application import housets
from .experiment import Experiment
from .monte_carlo import consistency, simulation

__all__ = ["Experiment", "consistency", "housets", "simulation"]
