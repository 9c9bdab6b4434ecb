"""Several fits side by side, as a table of regressions."""

from .side_by_side import compare

__all__ = ["compare"]
