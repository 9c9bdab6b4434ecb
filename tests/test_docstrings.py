"""Every public function and class says what it takes and gives, and has an example.

test_examples.py runs the examples.
"""

import inspect
import re
from operator import attrgetter
from pathlib import Path

import pytest

import gtlmma_spatial as gs

PUBLIC_NAMES = (Path(__file__).parent / "release/public-names.txt").read_text("utf-8").split()
BASES_OF_EXCEPTIONS = ("InputError", "GTLMMAWarning")


def split_sections(docstring):
    """The text under each numpydoc heading."""
    _summary, *parts = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(docstring), flags=re.M)
    return dict(zip(parts[::2], parts[1::2], strict=True))


def list_entries(section):
    """The names that a section describes, from lines such as ``x, y : str`` or ``**options``."""
    names = set()
    for line in section.splitlines():
        if line and not line.startswith(" "):
            names.update(re.findall(r"\w+", line.partition(":")[0]))
    return names


def list_arguments(member):
    """The public arguments of a function or constructor, apart from *args and **kwargs."""
    return {
        name
        for name, parameter in inspect.signature(member).parameters.items()
        if not name.startswith("_")
        and parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    }


@pytest.mark.parametrize("name", PUBLIC_NAMES)
def test_a_public_name_is_documented(name):
    member = attrgetter(name)(gs)
    assert member.__doc__, "it has no docstring of its own"
    if inspect.isclass(member) and issubclass(member, Exception):
        if name in BASES_OF_EXCEPTIONS:
            assert ">>> " in split_sections(member.__doc__).get("Examples", "")
        return

    sections = split_sections(member.__doc__)
    assert ">>> " in sections.get("Examples", ""), "it has no Examples"
    if not inspect.isclass(member):
        assert "Returns" in sections
    # A result is made by the package, so its reader needs its attributes and not its arguments.
    is_result = (
        inspect.isclass(member) and "Attributes" in sections and "Parameters" not in sections
    )
    if not is_result:
        described = list_entries(sections.get("Parameters", ""))
        described |= list_entries(sections.get("Other Parameters", ""))
        assert list_arguments(member) - described == set(), "these arguments are not described"
