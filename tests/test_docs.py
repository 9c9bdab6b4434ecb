"""The examples in the README, the docs and the notebooks run, and the references are complete."""

import re
import shlex
from operator import attrgetter
from pathlib import Path

import nbclient
import nbformat
import pytest

import gtlmma_spatial as gs
from gtlmma_spatial.cli.arguments import build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "data/README.md", *sorted(ROOT.glob("docs/**/*.md"))]
NOTEBOOKS = sorted(ROOT.glob("notebooks/*.ipynb"))
TUTORIAL = ROOT / "docs/tutorial.md"


def text(page):
    return page.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text(page), re.S | re.M)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if blocks(p, "python") and p != TUTORIAL], ids=lambda p: p.stem
)
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(compile("\n".join(blocks(page, "python")), str(page), "exec"), names)
    assert capsys.readouterr().out
    if page.stem == "custom":
        assert names["result"].target.penalty == pytest.approx(names["result"].target.sigma2 * 3)
        assert names["result"].weights.sum() == pytest.approx(1)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("gtlmma ")]


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.stem)
def test_command_examples(page, gtlmma, tmp_path, monkeypatch):
    """Those on panel.csv run, on a simulated one. The rest are only parsed."""
    monkeypatch.chdir(tmp_path)
    panel = gs.datasets.make_housing_panel(["SD", "LA", "SF"], 20, 12)
    panel.frame.to_csv("panel.csv", index=False)
    panel.shapes.rename_axis("ZCTA5CE20").to_file("zctas.shp")
    for words in commands(page):
        options = vars(build_parser().parse_args(words))
        if "panel.csv" in words:
            quick = ["--no-report"] * ("report" in options) + ["--jobs=1"] * ("jobs" in options)
            printed = gtlmma(*words, *quick)
            assert Path(options["out"]).exists() if "out" in options else "SD" in printed


def test_the_tutorial_can_be_followed(gtlmma, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, last = blocks(TUTORIAL, "python")
    exec(first, {})
    printed = ""
    for words in commands(TUTORIAL):
        printed += gtlmma(*words, *["--jobs=1", "--no-report"] * (words[0] not in ("check", "fit")))
    exec(last, {})
    assert "48 units in 4 regions" in printed and "over naive" in printed
    assert "West" in text(Path("young/weights.csv")) and Path("texas.png").exists()


def test_links_lead_somewhere():
    links = [
        page.parent / link
        for page in PAGES
        for link in re.findall(r"\]\((?!http)([^)#]+)", text(page))
    ]
    assert links and [link for link in links if not link.exists()] == []


def test_the_public_names_are_those_promised_and_in_the_reference():
    """To export a name is to keep it, so it must be added to that file too."""
    groups = ("datasets", "plots", "reproduce")
    names = {f"{group}.{name}" for group in groups for name in getattr(gs, group).__all__}
    names |= set(gs.__all__) - {*groups, "__version__"}
    assert names == set(text(ROOT / "tests/release/public-names.txt").split())
    assert names == set(re.findall(r"^   ([\w.]+)$", text(ROOT / "docs/python.md"), re.M))
    assert [name for name in names if not attrgetter(name)(gs).__doc__] == []


def test_the_command_line_s_reference_names_every_option():
    options = set(
        re.findall(r'"(--[a-z-]+)"', "".join(map(text, ROOT.glob("gtlmma_spatial/cli/*.py"))))
    )
    assert options - set(re.findall(r"--[a-z-]+", text(ROOT / "docs/cli.md"))) == set()


def test_the_notebooks_are_saved_with_small_outputs():
    assert sum(path.stat().st_size for path in NOTEBOOKS) < 3e6
    for path in NOTEBOOKS:
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
        assert "image/png" in text(path), "run make notebooks"


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda p: p.stem)
def test_notebooks(path, tmp_path, monkeypatch):
    monkeypatch.setenv("GTLMMA_REPLICATIONS", "1")
    monkeypatch.delenv("MPLBACKEND", raising=False)
    book = nbclient.execute(nbformat.read(path, 4), cwd=str(tmp_path), timeout=300)
    assert any(
        "image/png" in output.get("data", {})
        for cell in book.cells
        for output in cell.get("outputs", [])
    )
