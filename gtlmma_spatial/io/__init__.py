"""Users' files in, tables out."""

from .panels import read_panel
from .shapes import read_shapes

__all__ = ["read_panel", "read_shapes"]
