"""Read cells as numbers, labels and ids. Dates are in `dates/`, since a Panel reads them too."""
