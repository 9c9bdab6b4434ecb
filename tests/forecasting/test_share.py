from gtlmma_spatial.forecasting.share import Sources

NAMES = {name: place for place, name in enumerate("abcde")}


def test_a_target_comes_first_then_everyone_with_estimates():
    assert Sources(NAMES, {0: 10, 2: 30, 3: 40}).candidates("c").tolist() == [2, 0, 3]


def test_a_table_is_made_once_for_all_targets():
    sources, asked = Sources(NAMES, {0: 10, 2: 30}), []
    sources.table("twice", lambda source: asked.append(source) or 2 * source)
    assert sources.table("twice", asked.append).tolist() == [20, 60] and asked == [10, 30]
