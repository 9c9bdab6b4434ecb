import os
from pathlib import Path

import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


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
