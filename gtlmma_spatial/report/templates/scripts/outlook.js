// A forecast's answers for everywhere and for each region, at the horizon and in the scenario chosen.

// The phrase follows the place's name, as in sentences.py.
function describeOutlook(place) {
  const figures = readFigures(place, state);
  const date = data.dates[state.step];
  if (figures.predicted === null) return `no prediction for ${date}`;
  if (!data.relative) {
    return `expected to average ${formatAmount(figures.predicted)} by ${date}, from ${formatAmount(figures.base)} now`;
  }
  const text = `expected to change by ${formatChange(figures.change)} by ${date}`;
  const range = formatRange(figures.lowerChange, figures.upperChange, formatChange);
  return range ? `${text} (${data.level} range ${range})` : `${text}, with too few past errors to give a range`;
}

// The regions' ranges share one axis that holds zero. Its ends are quantiles, so that one very
// wide range does not squeeze the others.
function placeRangeBars() {
  const allFigures = regions.map(region => readFigures(region.place, state));
  const sortBounds = name => allFigures.map(figures => figures[name] ?? 0).sort((a, b) => a - b);
  const trimmedCount = Math.floor(0.05 * regions.length);
  const left = Math.min(sortBounds("lowerChange")[trimmedCount], 0);
  const right = Math.max(sortBounds("upperChange").at(-1 - trimmedCount), 1e-9);
  const locate = change => Math.max(0, Math.min(100, 100 * (change - left) / (right - left)));
  for (const bar of document.querySelectorAll("[data-bar]")) {
    const figures = allFigures[bar.dataset.bar];
    const [range, zero, point] = bar.children;
    bar.hidden = figures.lowerChange === null;
    range.style.left = `${locate(figures.lowerChange)}%`;
    range.style.right = `${100 - locate(figures.upperChange)}%`;
    zero.style.left = `${locate(0)}%`;
    point.style.left = `${locate(figures.change)}%`;
  }
}

function drawOutlook() {
  byId("until").textContent = data.dates[state.step] + nameScenario();
  for (const node of document.querySelectorAll("[data-answer]")) {
    node.textContent = describeOutlook(regions[node.dataset.answer].place);
  }
  for (const node of document.querySelectorAll("[data-scenario]")) {
    const scenario = Number(node.dataset.scenario);
    node.querySelector("span").textContent = data.headlines[scenario][state.step];
    node.classList.toggle("chosen", scenario === state.scenario);
  }
  placeRangeBars();
}

follow(["step", "scenario"], drawOutlook);
