// The charts of the place that is open: its own, and its comparison with another place.

// A place's history and predictions as points. A forecast's lines open from the last sound value.
function tracePlace(place, scenario) {
  const past = pairWithDays(place.dataset.pastDays, readRow(place, place.dataset.past));
  const suspects = (place.dataset.suspects ?? []).filter(([row]) => row === place.row);
  const isOutlier = day => suspects.some(([, suspectDay, kind]) => suspectDay === day && kind === "outlier");
  const opening = isForecast ? past.filter(([day]) => !isOutlier(day)).slice(-1) : [];
  const paths = readPaths(place, scenario);
  const trace = values => [...opening, ...pairWithDays(data.days, values)];
  return { past, suspects, predicted: trace(paths.predicted), lower: trace(paths.lower), upper: trace(paths.upper) };
}

const selectDateChosen = points => points.filter(([day]) => day === data.days[state.step]);

function writeChartCaption(place) {
  if (isUnit(place)) return `${data.response}${nameScenario()}`;
  if (place === everywhere) return `An index of ${data.response}, with the latest at 100${nameScenario()}`;
  return `The typical unit's ${data.response}${nameScenario()}`;
}

function drawPlaceChart() {
  const { past, suspects, predicted, lower, upper } = tracePlace(state.place, state.scenario);
  const baseline = state.scenario ? tracePlace(state.place, 0).predicted : [];
  const chart = new Chart(byId("place-chart"), [past, predicted, lower, upper, baseline].flat(), formatAmount);
  chart.drawBand("band", lower, upper);
  chart.drawLine("past", past);
  chart.drawLine("baseline", baseline);
  chart.drawLine("ours", predicted);
  chart.drawLine("ours", selectDateChosen(predicted));
  for (const [, suspectDay, kind] of suspects) {
    const point = past.find(([day]) => day === suspectDay);
    if (point) chart.drawRing(point, `Suspect: ${kind}`);
  }
  byId("place-caption").textContent = writeChartCaption(state.place);
  byId("place-rings").hidden = !byId("place-chart").querySelector(".suspect");
  byId("place-key").querySelector(".baseline").parentNode.hidden = !state.scenario;
}

// Until the reader picks a place to compare with, it is the one that contains this one.
function chooseRival() {
  if (state.versus && state.versus !== state.place) return state.versus;
  if (!isForecast || state.place === everywhere) return null;
  return isUnit(state.place) ? state.region.place : everywhere;
}

// Places of any price share one axis: the change from the latest value, or a backtest's error.
function traceChanges(place) {
  const bases = readRow(place, place.dataset.base);
  if (!isForecast) {
    const errors = readPaths(place, 0).predicted.map((value, step) => computeChange(value, bases[step]));
    return { past: [], predicted: pairWithDays(data.days, errors), lower: [], upper: [] };
  }
  const { past, predicted, lower, upper } = tracePlace(place, state.scenario);
  const rebase = points => points
    .map(([day, value]) => [day, computeChange(value, bases[0])])
    .filter(([, change]) => change !== null);
  const recentPast = past.slice(-Math.max(2 * data.days.length, 12));
  return { past: rebase(recentPast), predicted: rebase(predicted), lower: rebase(lower), upper: rebase(upper) };
}

function drawComparison() {
  const places = [state.place, chooseRival()].filter(Boolean);
  const traces = places.map(traceChanges);
  const points = traces.flatMap(trace => Object.values(trace).flat());
  const formatTick = value => formatAmount(value) + (data.relative ? "%" : "");
  const chart = new Chart(byId("comparison-chart"), points, formatTick);
  const body = byId("comparison").tBodies[0];
  body.replaceChildren();
  places.forEach((place, position) => {
    const style = position ? "rival" : "ours";
    const { past, predicted, lower, upper } = traces[position];
    chart.drawBand(`band ${style}`, lower, upper);
    chart.drawLine(style, past);
    chart.drawLine(isForecast ? `${style} ahead` : style, predicted);
    chart.drawLine(style, selectDateChosen(predicted));

    const figures = readFigures(place, state);
    const row = add(body, "tr", { class: listDoubts(place).length ? "doubtful" : "" });
    const name = add(row, "td", { class: "key" });
    add(name, "i", { class: style });
    name.append(place.name);
    add(row, "td", {}, formatChange(figures.change));
    add(row, "td", { class: "wraps" }, formatRange(figures.lowerChange, figures.upperChange, formatChange));
  });
  byId("comparison-date").textContent = data.dates[state.step];
  byId("versus-clear").hidden = !state.versus;
}

setUpFinder("versus", versus => changeState({ versus }));
byId("versus-clear").addEventListener("click", () => changeState({ versus: null }));
follow(["place", "step", "scenario"], drawPlaceChart);
follow(["place", "versus", "step", "scenario"], drawComparison);
