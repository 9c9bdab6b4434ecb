import gtlmma_spatial as gs
from gtlmma_spatial.report.note_groups import group_notes


def test_notes_become_plain_words_with_the_gravest_first_and_a_users_own_last():
    notes = [
        gs.Note("no-shape", "one", "A", ids=("1", "2")),
        gs.Note("my-{own}", "two"),
        gs.Note("layout", "four"),
        gs.Note("simulated", "five"),
        gs.Note("no-shape", "three", "B", ids=("3",)),
        gs.Note("target-left-out", "No prediction. Fill the gaps.", "{C}"),
    ]
    grave, routine = group_notes(notes)
    assert [note_group.heading for note_group in grave] == [
        "No prediction for {C}",
        "No shape for 3 units",
        "My {own}",
    ]
    assert grave[1].details == ["A: one", "B: three"]
    assert [note_group.heading for note_group in routine] == ["How the table was understood"]


def test_the_series_that_was_read_bears_on_the_answer():
    grave, routine = group_notes([gs.Note("where", "Kept 10 of 30 rows, where type is 'condo'.")])
    assert [note_group.heading for note_group in grave] == ["Which series was read"]
    assert routine == []
