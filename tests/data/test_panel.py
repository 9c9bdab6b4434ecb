import datetime as dt

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import pandas_compat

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


@pytest.mark.parametrize("build", [gs.Panel, gs.read_panel])
@pytest.mark.parametrize("convert", [pa.table, pl.DataFrame, pl.LazyFrame])
def test_polars_and_arrow_tables_are_taken(build, convert):
    dates = [dt.date(2023, 1, 31), dt.date(2023, 2, 28)]
    columns = {"zipcode": ["01001"] * 2, "city": ["A"] * 2, "date": dates, "price": [5, None]}
    panel = build(convert(columns), y="price")
    pd.testing.assert_frame_equal(panel.frame, build(pd.DataFrame(columns), y="price").frame)
    assert panel.periods == ("2023-01-31", "2023-02-28")


@pytest.mark.parametrize("build", [gs.Panel, gs.read_panel])
@pytest.mark.parametrize("category", [pl.Categorical, pl.Enum(["01001", "01002", "B", "A"])])
def test_polars_categories_are_taken_by_an_old_pyarrow(build, category, monkeypatch):
    convert = pandas_compat.table_to_dataframe

    def convert_as_before_version_23(options, table, *arguments, **keywords):
        for kind in filter(pa.types.is_dictionary, table.schema.types):
            if pa.types.is_unsigned_integer(kind.index_type):
                raise pa.ArrowTypeError("Converting unsigned dictionary indices is not supported")
        return convert(options, table, *arguments, **keywords)

    monkeypatch.setattr(pandas_compat, "table_to_dataframe", convert_as_before_version_23)
    columns = {"zipcode": ["01001", "01002"], "city": ["A", "B"], "price": [5, 6]}
    table = pl.DataFrame(columns).with_columns(date=dt.date(2023, 1, 31))
    panel = build(table.cast({"zipcode": category, "city": category}), y="price")
    assert panel.frame[list(columns)].to_dict("list") == columns
