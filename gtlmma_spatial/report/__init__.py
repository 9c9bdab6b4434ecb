"""A run's folder, with its figures and HTML report."""

from .folder import write_results

__all__ = ["write_results"]
