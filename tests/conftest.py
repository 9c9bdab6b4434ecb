import os
import sys
from functools import wraps
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

from gtlmma_spatial._support.note_kinds import NOTE_KINDS
from gtlmma_spatial._support.notes import Note

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def refuse_unlisted_kinds():
    """Fail if the package's own code makes a note whose kind is not in the table."""
    initialise = Note.__init__

    def initialise_and_check(note, *arguments, **keywords):
        initialise(note, *arguments, **keywords)
        caller = sys._getframe(1).f_globals.get("__name__", "")
        if caller.startswith("gtlmma_spatial."):
            assert note.kind in NOTE_KINDS, f"Add {note.kind!r} to NOTE_KINDS."

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Note, "__init__", wraps(initialise)(initialise_and_check))
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of real files."""
    if not os.environ.get("GTLMMA_DATA"):
        pytest.skip("GTLMMA_DATA is not set")
    return Path(os.environ["GTLMMA_DATA"]).resolve()


@pytest.fixture
def gtlmma(capsys):
    """Run a command in this process, check its status, and return stdout and stderr as one text."""
    from gtlmma_spatial.cli import main

    def run(*arguments, status=0):
        found = main(list(map(str, arguments)))
        text = "".join(capsys.readouterr())
        assert found == status, text
        return text

    return run
