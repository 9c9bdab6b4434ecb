"""A run's folder with its figures and HTML report, and tables of fits."""

from .comparison import compare
from .folder import write_results

__all__ = ["compare", "write_results"]
