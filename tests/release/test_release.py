"""Programs written against a release keep working, and keep their numbers."""

import json

import pytest

from tests.release import program, program_0_2_0, program_0_3_0, recording

PARTS = [
    pytest.param(part, release.RESULTS, id=f"{release.RESULTS.stem}-{part.__name__}")
    for release in (program, program_0_2_0, program_0_3_0)
    for part in release.PARTS
]


def assert_kept(now, then, where):
    """Later releases may add entries, and a table's columns at its end."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        if all(isinstance(value, list | int) and value is not True for value in then.values()):
            assert list(now)[: len(then)] == list(then), where
        for name, value in then.items():
            assert_kept(now[name], value, f"{where}.{name}")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for new, old in zip(now, then, strict=True):
            assert_kept(new, old, where)
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-6, abs=1e-9), where
    else:
        assert now == then, where


@pytest.mark.parametrize(("part", "file"), PARTS)
def test_the_program_gives_what_the_release_gave(part, file):
    prefix, now, pinned = f"{part.__name__}: ", recording.run(part), json.loads(file.read_text())
    names = [name.removeprefix(prefix) for name in pinned if name.startswith(prefix)]
    assert names
    for name in names:
        assert_kept(now[name], pinned[prefix + name], name)
