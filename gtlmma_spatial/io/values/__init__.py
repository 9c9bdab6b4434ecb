"""Cells as numbers, labels and ids. Dates are in `data/`, since a Panel reads them too."""
