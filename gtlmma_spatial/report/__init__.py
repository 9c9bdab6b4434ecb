"""A run's folder: tables, figures, and the HTML report."""

from .folder import write_results

__all__ = ["write_results"]
