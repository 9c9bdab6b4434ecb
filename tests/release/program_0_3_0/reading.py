"""Files in, and panels and graphs out."""

from pathlib import Path

import pandas as pd

import gtlmma_spatial as gs
from tests.release.recording import X, outline


def write_files():
    """Write one simulated panel in the forms that the readers' options are for."""
    panel = gs.datasets.make_housing_panel(["A", "B"], 16, 10)
    rows = panel.frame
    rows.to_csv("panel.csv", index=False)

    shapes = panel.shapes[["geometry"]]
    shapes.rename_axis("ZCTA5CE20").to_file("shapes.gpkg")
    shapes.iloc[:3].rename_axis("code").to_file("layers.gpkg", layer="few")
    shapes.rename_axis("code").to_file("layers.gpkg", layer="all")
    centres = shapes.to_crs(32611).centroid
    points = pd.DataFrame({"código": centres.index, "east": centres.x, "north": centres.y})
    points.round(1).to_csv("points.csv", index=False, encoding="cp1252")
    located = rows.join(points[["east", "north"]].round(1), on="zipcode")
    located["district"] = located["zipcode"].astype(int) // 3
    located.to_csv("located.csv", index=False)

    ring = [f"{row + 1} 2\n{(row - 1) % 32 + 1} {(row + 1) % 32 + 1}\n" for row in range(32)]
    Path("ring.gal").write_text("32\n" + "".join(ring))

    with pd.ExcelWriter("book.xlsx") as book:
        rows.head(3).to_excel(book, sheet_name="Sample", index=False)
        rows.to_excel(book, sheet_name="Data", index=False)

    european = rows.assign(date=rows["date"].dt.strftime("01/%m/%Y"))
    european.loc[5, "price"] = -999
    european = european.rename(
        columns={"zipcode": "Gebiet", "city": "Stadt", "date": "Tag", "price": "Größe"}
    )
    european.to_csv("european.csv", index=False, sep=";", decimal=",", encoding="cp1252")

    redfin = rows.rename(
        columns={
            "zipcode": "region",
            "city": "parent_metro_region",
            "date": "period_end",
            "price": "median_sale_price",
        }
    )
    redfin["period_begin"] = redfin["period_end"].dt.strftime("%Y-%m-01")
    homes = redfin.assign(property_type="All Residential")
    townhouses = redfin.assign(property_type="Townhouse", median_sale_price=rows["price"] / 2)
    pd.concat([homes, townhouses]).to_csv("redfin.tsv", index=False, sep="\t")

    flats = rows.assign(kind="flat")
    barns = rows.assign(kind="barn", price=rows["price"] / 4)
    sheds = rows.assign(kind="shed", price=1)
    pd.concat([flats, barns, sheds]).to_csv("sales.csv", index=False)

    rows[["zipcode", "date", "homes_sold"]].to_csv("sold.csv", index=False)
    return panel


def layouts():
    rows = write_files().frame
    wide = rows.pivot(index=["zipcode", "city"], columns="date", values="price")
    wide.rename(columns=lambda date: f"{date:%Y-%m-%d}").to_csv("wide.csv")
    in_parts = rows.assign(Year=rows["date"].dt.year, Month=rows["date"].dt.month)
    in_parts = in_parts.drop(columns="date")
    panels = {
        "cut": gs.read_panel(
            "panel.csv", x=X, keep=["homes_sold"], regions=["B"], start="2023-05", end="2023-08"
        ),
        "european": gs.read_panel(
            "european.csv",
            y="Größe",
            id="Gebiet",
            region="Stadt",
            time="Tag",
            encoding="cp1252",
            decimal=",",
            na_values=[-999],
            date_order="dmy",
        ),
        "sheet": gs.read_panel("book.xlsx", "none", sheet="Data"),
        "redfin": gs.read_panel("redfin.tsv", "none", property_type="Townhouse"),
        "labels": gs.read_panel("sales.csv", "none", groups=["kind"], where={"kind": "barn"}),
        "wide": gs.read_panel("wide.csv", "none"),
        "date in parts": gs.read_panel(in_parts, "none", time=["Year", "Month"]),
        "auto": gs.read_panel("panel.csv", "shapes.gpkg", region="auto"),
    }
    for statistic, period in {
        "median": "week",
        "mean": "half-year",
        "sum": "month",
        "min": "quarter",
        "max": "year",
    }.items():
        panels[statistic] = gs.read_panel(
            "sales.csv", "none", where={"kind": ["flat", "barn"]}, aggregate=statistic, per=period
        )
    pinned = {name: panel.frame for name, panel in panels.items()}
    # The release could join the wrong place or a later date, so only the column's place is pinned.
    joined = gs.read_panel(rows.drop(columns="homes_sold"), join={"homes_sold": "sold.csv"})
    return pinned | {"join": outline(joined.frame, ["homes_sold"]), "joined x": list(joined.x)}


def geography():
    shapes = write_files().shapes
    panels = {
        "layer": gs.read_panel("panel.csv", "layers.gpkg", shape_id="code", layer="all"),
        "coordinates": gs.read_panel("located.csv", lon="east", lat="north", crs="EPSG:32611"),
        "planar": gs.read_panel("located.csv", lon="east", lat="north", crs="planar"),
        "neighbours": gs.read_panel(
            "panel.csv", "shapes.gpkg", neighbours="ring.gal", neighbour_ids="rows"
        ),
        "built in": gs.read_panel("panel.csv", "us", regions=["A"]),
    }
    graphs = {name: gs.cross_section(panel, "A").graph for name, panel in panels.items()}
    del graphs["built in"]  # those points come from another package, and may move
    graphs["knn"] = gs.knn_graph(shapes, k=3)
    graphs["queen"] = gs.contiguity_graph(shapes, rook=False)
    graphs["distance"] = gs.distance_graph(shapes, radius=25_000)
    pinned = {name: graph.sparse.toarray() @ range(graph.n) for name, graph in graphs.items()}
    points = gs.read_shapes(
        "points.csv", id="código", lon="east", lat="north", crs="EPSG:32611", encoding="cp1252"
    )
    return pinned | {
        "located": panels["built in"].located,
        "points": points.bounds,
        "few shapes": list(gs.read_shapes("layers.gpkg", id="code", layer="few").index),
    }


def panels():
    simulated = gs.datasets.make_housing_panel(
        regions={"A": 12, "B": 9}, periods=5, hostile=["B"], missing=0.05, end="2020-06", seed=2
    )
    rows = simulated.frame.rename(columns={"zipcode": "unit", "city": "area", "date": "month"})
    units = list(rows["unit"].unique())
    note = gs.Note("simulated", "The data are simulated.", region="A", periods=(), ids=("01001",))
    rows.to_csv("rows.csv")
    panel = gs.Panel(
        rows,
        "price",
        X,
        shapes=simulated.shapes,
        neighbours={unit: [units[place - 1], units[place - 2]] for place, unit in enumerate(units)},
        id="unit",
        region="area",
        time="month",
        keep=["homes_sold"],
        notes=[note],
        inputs=[Path("rows.csv")],
        names={unit: f"Area {unit}" for unit in units},
    )
    return {
        "frame": panel.frame,
        "periods": list(panel.periods),
        "frequency": panel.frequency,
        "name": panel.name_of("01002"),
        "note": {"kind": note.to_dict()["kind"], "ids": list(note.to_dict()["ids"])},
        "select": panel.select(regions=["B"], start="2020-03", end="2020-05").frame,
        "with_logs": panel.with_logs(["inventory"]).frame,
        "merged": list(panel.merged(name="both").regions),
        "rows_of": panel.rows_of("B"),
        "cells": len(panel.cells("B")),
        "as_given": panel.as_given(spatial=True).located,
        "suspects": all(isinstance(note, gs.Note) for note in panel.suspects("A")),
        "describe knn": simulated.describe(k=3),
        "describe distance": simulated.describe("distance", radius=30_000),
        "summary knn": bool(simulated.summary(k=3)),
        "summary distance": bool(simulated.summary(graph="distance", radius=30_000)),
    }


PARTS = (layouts, geography, panels)
