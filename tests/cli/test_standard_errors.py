"""What `fit` says when clusters or a cutoff do not suit the data. The files are invented."""

from pathlib import Path

CASES = Path(__file__).parent / "cases"
MODEL = "--id unit --lon lon --lat lat --effects two-way --x x --model linear"


def test_a_missing_cluster_label_is_named_and_the_dates_are_not_blamed(gtlmma):
    text = gtlmma("fit", CASES / "cluster-label-missing.csv", *MODEL.split(), "--by", "grp")
    assert "4 units of 60 with gaps: u1, u2, u3, u4. Values of 'grp' are missing" in text
    assert "--start" not in text


def test_a_cutoff_that_spans_the_region_is_named(gtlmma):
    command = ["fit", CASES / "conley-cutoff-too-wide.csv", *MODEL.split(), "--cutoff"]
    assert "(--cutoff) of 500,000 spans all the units" in gtlmma(*command, 500_000)
    assert "--cutoff" not in gtlmma(*command, 10_000)
