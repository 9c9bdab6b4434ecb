"""The releases' programs use every argument and flag that release 0.3.0 had."""

import ast
import json
from collections import defaultdict
from pathlib import Path

from tests.release.program_0_3_0 import RESULTS
from tests.release.program_0_3_0.commands import list_lines

FOLDER = Path(__file__).parent


def read_pinned(part):
    prefix = f"{part}: "
    pinned = json.loads(RESULTS.read_text())
    return {name.removeprefix(prefix): pinned[name] for name in pinned if name.startswith(prefix)}


def find_arguments_passed():
    """The keywords and places that the programs' source passes, by the last name of the call.

    Methods of one name count as one, and what is passed by * or ** does not count.
    """
    passed = defaultdict(set)
    for file in [*FOLDER.glob("program*.py"), *FOLDER.glob("program*/*.py")]:
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
                plain = [value for value in node.args if not isinstance(value, ast.Starred)]
                passed[node.func.attr] |= {f"place {place}" for place in range(len(plain))}
                passed[node.func.attr] |= {keyword.arg for keyword in node.keywords}
    passed["Fit"] = passed["__init__"]  # only a subclass can call it
    return passed


def test_every_argument_is_passed_by_a_program():
    passed = find_arguments_passed()
    signatures = read_pinned("signatures")
    unused = []
    for call, arguments in signatures.items():
        for argument, description in arguments.items():
            place = description.split(",")[0]
            if not {argument, place} & passed[call.split(".")[-1]]:
                unused.append(f"{call}({argument})")
    assert "engine" in signatures["forecast"]
    assert unused == []


def test_every_flag_is_given_to_its_command():
    """The flags of `check` only say how to read the files, so any command may take them."""
    lines = list_lines()
    flags = read_pinned("flags")
    unused = []
    for command, own_flags in flags.items():
        own_lines = [line for line in lines if line.startswith(f"{command} ")]
        for flag in own_flags:
            searched = lines if flag in flags["check"] else own_lines
            if not any(flag in line.split() for line in searched):
                unused.append(f"{command} {flag}")
    assert "--engine" in flags["forecast"]
    assert unused == []
