import gtlmma_spatial as gs
from gtlmma_spatial.report.doubts import doubts


def test_notes_become_plain_words_with_the_gravest_first():
    notes = [
        gs.Note("no-shape", "one", "A", ids=("1", "2")),
        gs.Note("new-kind", "two"),
        gs.Note("no-shape", "three", "B", ids=("3",)),
        gs.Note("target-left-out", "No prediction. Fill the gaps.", "{C}"),
    ]
    grave, routine = doubts(notes)
    assert [doubt.heading for doubt in grave] == ["No prediction for {C}", "No shape for 3 units"]
    assert grave[1].details == ["A: one", "B: three"] and routine[0].heading == "New kind"
