"""Run the notebooks named, or all of them, and save their outputs in place."""

import os
import sys
import tempfile
from pathlib import Path

import nbclient
import nbformat

# A warning would otherwise show this machine's paths.
PLAIN_WARNINGS = """import warnings
warnings.formatwarning = lambda text, kind, *_, **__: f"{kind.__name__}: {text}\\n"
"""


def refresh(path):
    book = nbformat.read(path, 4)
    book.cells.insert(0, nbformat.v4.new_code_cell(PLAIN_WARNINGS))
    # Away from the checkout a notebook cannot find data/, whose files are not ours to publish.
    with tempfile.TemporaryDirectory() as empty:
        (folder := Path(empty, "notebooks")).mkdir()
        nbclient.execute(book, cwd=str(folder), record_timing=False, coalesce_streams=True)
    del book.cells[0]
    for number, cell in enumerate((cell for cell in book.cells if cell.cell_type == "code"), 1):
        for part in (cell, *cell.outputs):
            if "execution_count" in part:
                part.execution_count = number
    nbformat.write(book, path)
    print(f"{path}: {path.stat().st_size / 1e3:,.0f} kB")


if __name__ == "__main__":
    os.environ.pop("MPLBACKEND", None)  # figures must be drawn inline
    for name in sys.argv[1:] or sorted(Path(__file__).parent.glob("*.ipynb")):
        refresh(Path(name))
