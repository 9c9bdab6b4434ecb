import gtlmma_spatial as gs


def test_units_without_a_shape_are_set_aside_and_not_lost():
    source = gs.datasets.make_housing_panel(2, 8, 4)
    panel = gs.Panel(source.frame, "price", shapes=source.shapes[:7])
    assert panel.regions == ("Sim1",) and len(panel.frame) == 28
    assert panel.whole.regions == ("Sim1", "Sim2") and panel.whole.frame.equals(source.frame)
    assert panel.whole.notes == panel.notes and len(panel.whole.shapes) == 7
    later = panel.select(start="2023-12")
    assert (len(later.frame), len(later.whole.frame)) == (7, 16) and later.notes == panel.notes
    assert not panel.select(["Sim2"]).located
