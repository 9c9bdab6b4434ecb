"""Reading users' tables and geography into panels, and writing results to files."""

from .geography.shapes import read_shapes
from .panels import read_panel

__all__ = ["read_panel", "read_shapes"]
