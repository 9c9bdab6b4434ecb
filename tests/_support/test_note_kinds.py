"""The table of kinds is that of the notes which the source makes.

A kind that reaches `Note` through a variable cannot be read from the source. conftest.py checks
those, in every test that makes one.
"""

import ast
from pathlib import Path

import pytest

import gtlmma_spatial as gs
from gtlmma_spatial._support.note_kinds import NOTE_KINDS
from gtlmma_spatial._support.notes import is_routine, warn
from gtlmma_spatial.report.note_groups import group_notes

PACKAGE = Path(gs.__file__).parent


def is_text(node):
    return isinstance(node, ast.Constant) and isinstance(node.value, str)


def list_kind_arguments(nodes):
    """The expressions passed to Note as its kind, with both branches of a conditional one."""
    arguments = []
    for node in nodes:
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Note":
            keywords = {keyword.arg: keyword.value for keyword in node.keywords}
            kind = node.args[0] if node.args else keywords["kind"]
            arguments += [kind.body, kind.orelse] if isinstance(kind, ast.IfExp) else [kind]
    return arguments


@pytest.fixture(scope="module")
def kinds_in_source():
    """The kinds written out in a call of Note, and all text in files that pass it a variable."""
    written, possible = set(), set()
    for path in PACKAGE.rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        nodes = list(ast.walk(ast.parse(source))) if "Note(" in source else []
        arguments = list_kind_arguments(nodes)
        written |= {argument.value for argument in arguments if is_text(argument)}
        if not all(map(is_text, arguments)):
            possible |= {node.value for node in nodes if is_text(node)}
    return written, possible


def test_every_kind_in_the_source_is_in_the_table(kinds_in_source):
    written, _ = kinds_in_source
    assert written - set(NOTE_KINDS) == set()


def test_every_kind_in_the_table_is_made_somewhere(kinds_in_source):
    written, possible = kinds_in_source
    assert set(NOTE_KINDS) - written - possible == set()


def test_the_suite_refuses_a_kind_that_the_package_makes_and_the_table_lacks(monkeypatch):
    monkeypatch.delitem(NOTE_KINDS, "simulated")
    with pytest.raises(AssertionError, match="Add 'simulated' to NOTE_KINDS"):
        gs.datasets.make_housing_panel(["A"], 10, 2)


def test_the_report_and_the_command_line_agree_on_what_is_routine():
    for name in set(NOTE_KINDS) - {"simulated", "conditional"}:
        grave, routine = group_notes([gs.Note(name, "Text.", "North", ids=("a",))])
        assert (len(grave), len(routine)) == ((0, 1) if is_routine(name) else (1, 0)), name


@pytest.mark.parametrize(
    ("kind", "category"),
    [
        ("refitted", gs.UnstableFitWarning),
        ("old-source", gs.SourceWarning),
        ("no-shape", gs.DataWarning),
        ("my-own", gs.DataWarning),
    ],
)
def test_a_warning_has_the_class_of_its_kind(kind, category):
    with pytest.warns(category, match="Text") as caught:
        warn([gs.Note(kind, "Text.")])
    assert caught[0].message.kind == kind
