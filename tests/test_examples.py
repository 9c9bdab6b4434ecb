"""The examples in the docstrings run, and print what they show."""

import doctest
from importlib import import_module
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parents[1]


def list_modules_with_examples():
    names = []
    for path in sorted(ROOT.glob("gtlmma_spatial/**/*.py")):
        if ">>> " in path.read_text(encoding="utf-8"):
            parts = path.relative_to(ROOT).with_suffix("").parts
            names.append(".".join(parts).removesuffix(".__init__"))
    return names


@pytest.mark.parametrize("module", list_modules_with_examples())
def test_docstring_examples(module, tmp_path, monkeypatch):
    """Each docstring runs as a reader would run it: in an empty folder, with nothing imported."""
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    report = []
    for docstring in doctest.DocTestFinder().find(import_module(module), globs={}):
        folder = tmp_path / docstring.name
        folder.mkdir()
        monkeypatch.chdir(folder)
        runner.run(docstring, out=report.append)
        plt.close("all")
    assert runner.failures == 0, "".join(report)
    assert runner.tries > 0, "no docstring that doctest can find holds this module's examples"
