"""The estimates that ship in the package, for a region with no one to borrow from."""

from pathlib import Path

from .estimates import Estimates

FOLDER = Path(__file__).with_name("stock_files")


def stock_sources() -> list[Estimates]:
    """Estimates fitted on public US housing series, to pass as `sources` to a forecast.

    They cover smoothed home values, rents, raw sale and listing prices, and quarterly indices.
    A forecast uses those of its own frequency, whatever its response is called, and weighs each
    by how like its own series it is. They hold no rows. ``details["stock"]`` gives each one's
    credit and first period.
    """
    return [Estimates.load(path) for path in sorted(FOLDER.glob("*.json"))]


def is_stock(estimates: Estimates) -> bool:
    """Whether these are among the `stock_sources`."""
    return "stock" in estimates.details
