"""Users' files in, tables out."""

from .geography.shapes import read_shapes
from .panels import read_panel

__all__ = ["read_panel", "read_shapes"]
