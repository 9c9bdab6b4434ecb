"""The table of publishers, and the manual's copy of it."""

import re
from pathlib import Path

from gtlmma_spatial.io.publishers import PUBLISHERS


def test_the_manual_has_a_row_for_each_publisher():
    page = (Path(__file__).parents[2] / "docs/data.md").read_text("utf-8")
    table = re.search(r"\| publisher \| id .*?\n\n", page, re.S)[0].splitlines()[2:-1]
    rows = {tuple(cell.strip(" `") for cell in row.split("|")[1:5]) for row in table}
    assert rows == {(p.name, p.id, p.region or "", p.time or "across") for p in PUBLISHERS}
