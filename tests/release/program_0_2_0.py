"""A program that uses what release 0.2.0 (809bb8c) added, on simulated and libpysal's data.

`results-0.2.0.json` holds what that release gave, and must never be rewritten from a later one.
`recording.py` says how to add a part.
"""

import contextlib
import inspect
import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import spreg
from matplotlib.figure import Figure

import gtlmma_spatial as gs
from gtlmma_spatial.cli import main
from tests.release.recording import SHORT, X, housing, record, shape

RESULTS = Path(__file__).with_name("results-0.2.0.json")
TABLES = ("predictions", "weights", "scores", "diagnostics", "horizons", "growth")
CALLS = (
    "read_panel read_shapes Panel Panel.select Panel.describe Panel.summary knn_graph "
    "contiguity_graph distance_graph Region Region.from_formula cross_section Estimates.save "
    "Estimates.load Estimates.from_spreg Estimates.with_name Estimates.without_covariance "
    "datasets.make_housing_panel diagnose SAR SEM SARAR SLX Linear Nonlinear PartiallyLinear Mixed "
    "Forest BlackBox Fit Fit.predict SpatialFit.predict_new SpatialFit.impacts GTLMMA GTLMMA.fit "
    "GTLMMAResult.predict GTLMMAResult.predict_new TranSAR KTranSAR OracleTranSAR TargetSAR "
    "backtest forecast fit_panel transfer write_results reproduce.simulation "
    "reproduce.consistency reproduce.housets plots.plot_forecast plots.plot_horizons plots.plot_map"
)
COMMANDS = ("demo", "check", "diagnose", "backtest", "forecast", "fit", "transfer")
EXPERIMENTS = ("simulation", "consistency", "housets")


def tables(name, result, view=lambda table: table):
    return {f"{name}.{table}": view(getattr(result, table)) for table in TABLES}


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main(line.split())
    return text.getvalue()


def interface():
    """Each call's arguments, with the place of those that have one, and each command's flags."""
    found = {"names": dict.fromkeys(gs.__all__, True)}
    for name in CALLS.split():
        call = gs
        for part in name.split("."):
            call = getattr(call, part)
        found[name] = {
            argument.name: argument.kind is argument.KEYWORD_ONLY or f"place {place}"
            for place, argument in enumerate(inspect.signature(call).parameters.values())
            if not argument.name.startswith("_")
        }
    for command in (*COMMANDS, *(f"reproduce {name}" for name in EXPERIMENTS)):
        flags = re.findall(r"^  (--[a-z-]+)", printed(f"{command} --help"), re.MULTILINE)
        found[f"gtlmma {command}"] = dict.fromkeys(flags, True)
    return found


def models():
    sales = gs.datasets.load_baltimore()
    city, county = (gs.cross_section(sales, name, transform="log") for name in sales.regions)
    houses = sales.frame.set_index("house")
    new, whole = houses.loc[county.index], gs.knn_graph(sales.shapes)
    tests = gs.diagnose(county, level=0.9)
    found = {"diagnose": tests, "advised": tests.model, "advice": bool(tests.advice)}
    for name, model in {
        "sem": gs.SEM("mle", "sparse"),
        "sem-gm": gs.SEM("gm", intercept=False),
        "sdem": gs.SEM("mle", "sparse", ["sqft"]),
        "sarar": gs.SARAR(),
        "sarar-gm": gs.SARAR("gm", on_unstable="mle"),
        "slx": gs.SLX(durbin=["sqft"]),
        "2sls": gs.SAR("2sls", "sparse", durbin=["age"], instruments=2),
    }.items():
        fit = model.fit(county)
        result = gs.GTLMMA(model).fit(city, [fit])
        # The release's standard error of SARAR's λ by GM was too small.
        errors = fit.std_errors.drop(["lambda"] * (name == "sarar-gm"))
        found |= {
            f"{name}.params": fit.params,
            f"{name}.std_errors": errors,
            f"{name}.scalars": np.array([fit.sigma2, fit.penalty, fit.aic, fit.bic]),
            f"{name}.jacobian": fit.jacobian,
            f"{name}.impacts": fit.impacts(),
            f"{name}.candidates": result.candidates,
            f"{name}.predict": result.predict(),
            f"{name}.predict_new": result.predict_new(new, whole),
        }
    for name, model in {"linear": gs.Linear(), "sar": gs.SAR("mle", "sparse")}.items():
        result = gs.GTLMMA(model, "bic").fit(city, [county])
        found |= {f"{name}.selected": list(result.selected), f"{name}.chosen": result.params}
    estimates = gs.Linear().fit(county).estimates
    theirs = spreg.GM_Error(houses[["price"]], houses[["sqft"]], w=whole.to_W())
    return found | {
        "covariance": estimates.covariance.to_frame(),
        "withheld": estimates.without_covariance().covariance is None,
        "from_spreg": gs.Estimates.from_spreg(theirs).params,
        "distance": gs.distance_graph(housing(1).shapes, 30_000).cardinalities,
    }


def plain_runs():
    panel, linear = housing(12), gs.Linear()
    methods = ["gtlmma-mle", "target-mle", "equal", "mean-growth"]
    default = gs.fit_panel(panel.select(end="2023-09"), "Sim3")
    shared = gs.fit_panel(panel, "Sim3", model=linear, recipe="plain", **SHORT)
    found = {"fit_panel": shared.params}
    for name, result in {
        "backtest": gs.backtest(panel, methods=methods, horizon=2, recipe="plain", **SHORT),
        "radius": gs.forecast(panel, graph="distance", radius=60_000, horizon=2, **SHORT),
        "linear": gs.forecast(panel.select(["Sim1"]), model=linear, sources=[shared], **SHORT),
        "slx": gs.backtest(panel, model=gs.SLX(), last=2, **SHORT),
        "default file": gs.forecast(panel.select(["Sim1"]), sources=[default], window=4),
    }.items():
        found |= tables(name, result)
    for name, result in {
        "select": gs.transfer(panel, linear, transform="log", select="bic", jobs=1),
        "distance": gs.transfer(panel, gs.SLX(), transform="log", graph="distance", radius=30_000),
    }.items():
        found |= {f"{name}.{table}": getattr(result, table) for table in (*TABLES[:4], "params")}
    return found


def standard_runs():
    panel = housing(30)
    shared = gs.fit_panel(panel, "Sim3")
    young = panel.select(["Sim1"], start="2023-09")
    runs = {
        "backtest": gs.backtest(panel, last=3),
        "forecast": gs.forecast(panel, horizon=3),
        "young": gs.forecast(young, horizon=2, sources=[shared], recipe="standard"),
        "linear": gs.backtest(panel, model=gs.Linear(), horizon=2, last=2),
    }
    found = {}
    for name, result in runs.items():
        found |= tables(name, result, shape) | {f"{name}.methods": list(result.methods)}
        found[f"{name}.basis"] = sorted(set(result.predictions["basis"]))
    for name, arguments in {
        "forecast": (runs["forecast"], "Sim2", "01020"),
        "horizons": (runs["forecast"], "Sim2"),
    }.items():
        ax = Figure().subplots()
        found[name] = getattr(gs.plots, f"plot_{name}")(*arguments, ax=ax) is ax and ax.has_data()
    return found


def commands():
    panel = gs.datasets.make_housing_panel(["A", "B"], 20, 10)
    panel.frame.to_csv("panel.csv", index=False)
    panel.shapes.rename_axis("ZCTA5CE20").to_file("shapes.gpkg")
    sales = pd.concat([panel.frame.assign(kind="flat"), panel.frame.assign(kind="barn", price=1)])
    sales.to_csv("sales.csv", index=False)
    data, quiet = "panel.csv --shapes shapes.gpkg --x inventory", "--no-report --jobs 1"
    plain = "--recipe plain --lags 1 --window 3"
    lines = {
        "check": "check sales.csv --where kind=flat --aggregate median --per quarter",
        "diagnose": f"diagnose {data} --transform log --level 0.9 --period 2023-06",
        "b.json": f"fit {data} --regions B --no-covariance --out b.json",
        "standard": f"forecast {data} --regions A --source b.json --horizon 2 {quiet}",
        "plain": f"backtest {data} --model sem --method gm {plain} --last 2 {quiet}",
        "sdem": f"transfer {data} --model sdem --durbin inventory --engine sparse {quiet}",
        "select": f"transfer {data},median_dom --model linear --select bic {quiet}",
        "radius": f"transfer {data} --model slx --graph distance --radius 20000 {quiet}",
    }
    found = {}
    for name, line in lines.items():
        found[name] = main(line.split() + ["--out", name] * (quiet in line))
        for file in sorted(Path(name).glob("*.csv")):
            table = pd.read_csv(file, dtype={"id": str})
            found[f"{name}/{file.name}"] = shape(table) if name == "standard" else table
    # The release averaged λ, which the weights never see.
    params = found["sdem/params.csv"]
    params.loc[params["term"] == "lambda", "averaged"] = np.nan
    quarters = gs.read_panel(
        "sales.csv", x=X, where={"kind": "flat"}, aggregate="median", per="quarter"
    )
    return found | {
        "files": dict.fromkeys(sorted(file.name for file in Path("standard").iterdir()), True),
        "run.json": dict.fromkeys(json.loads(Path("standard/run.json").read_text()), True),
        "options": json.loads(Path("plain/run.json").read_text())["options"],
        "withheld": gs.Estimates.load("b.json").covariance is None,
        "read_panel": quarters.frame,
    }


def spreg_engine():
    """The standard recipe with covariates, fitted by spreg."""
    panel = housing(10).select(["Sim1", "Sim2"])
    panel.frame.to_csv("panel.csv", index=False)
    panel.shapes.rename_axis("ZCTA5CE20").to_file("shapes.gpkg")
    shared = gs.fit_panel(panel, "Sim2", engine="spreg")
    runs = {
        "forecast": gs.forecast(panel, horizon=2, engine="spreg"),
        "backtest": gs.backtest(panel, methods=["gtlmma-mle"], last=2, engine="spreg"),
        "file": gs.forecast(panel.select(["Sim1"]), sources=[shared], engine="spreg"),
        "model": gs.forecast(panel, model=gs.SAR(engine="spreg")),
    }
    found = {name: shape(result.predictions) for name, result in runs.items()}
    line = (
        "forecast panel.csv --shapes shapes.gpkg --x inventory --engine spreg --no-report --jobs 1"
    )
    return found | {"status": main(line.split())}


PARTS = (interface, models, plain_runs, standard_runs, commands, spreg_engine)

if __name__ == "__main__":
    record(PARTS, RESULTS)
