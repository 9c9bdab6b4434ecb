"""The *stock sources*: estimates that ship in the package, for a region with no other."""

from pathlib import Path

from .estimates import Estimates

FOLDER = Path(__file__).with_name("stock_files")


def stock_sources() -> list[Estimates]:
    """Load estimates fitted on public US housing series, to pass as `sources` to a forecast.

    They cover smoothed home values, rents, raw sale and listing prices, and quarterly indices.
    A forecast uses those of its own frequency, whatever its response is called, and weighs each
    by how like its own series it is. They hold no rows. ``details["stock"]`` gives each one's
    credit and first period.

    Returns
    -------
    list of Estimates

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> sources = gs.datasets.stock_sources()
    >>> sorted({source.timing["frequency"] for source in sources})
    ['monthly', 'quarterly']
    """
    return [Estimates.load(path) for path in sorted(FOLDER.glob("*.json"))]


def is_stock(estimates: Estimates) -> bool:
    """Tell whether these estimates are among the `stock_sources`."""
    return "stock" in estimates.details
