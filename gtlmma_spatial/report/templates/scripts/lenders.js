// Whom the open region borrowed from: a table of weights, and a map with a line from each lender.

const { candidates, country } = data.lenders;
const mappedRegions = new Map(country?.regions.map(([name, [x, y, path]]) => [name, { x, y, path }]));
const MOST_LABELS = 9;
const LONGEST_LABEL = 20;

function formatWeight(weight) {
  return `${(100 * weight).toFixed(weight < 0.01 ? 1 : 0)}%`;
}

// The weightiest come first. Only a backtest's weights differ by date.
function listWeights() {
  const step = data.kind === "backtest" ? state.step : 0;
  return data.lenders.weights[state.region.position][step].map(([position, weight]) => ({
    name: candidates[position],
    isOwn: candidates[position] === state.region.name,
    weight,
  }));
}

function drawWeightTable(weights, hasMap) {
  const body = byId("shares").tBodies[0];
  body.replaceChildren();
  for (const { name, isOwn, weight } of weights) {
    let remark = "";
    if (isOwn) {
      remark = " (own)";
    } else if (hasMap && !mappedRegions.has(name)) {
      remark = " (not on the map)";
    }
    const row = add(body, "tr");
    add(row, "td", {}, name + remark);
    const bar = add(add(row, "td", { class: "share" }), "i", { class: isOwn ? "own" : "" });
    bar.style.width = `${100 * weight / weights[0].weight}%`;
    add(row, "td", {}, formatWeight(weight));
  }
}

function shadeRegions(map, weights) {
  const largestLoan = weights.find(({ isOwn }) => !isOwn)?.weight;
  for (const [name, { path }] of mappedRegions) {
    const weight = weights.find(entry => entry.name === name)?.weight ?? 0;
    const shape = add(map, "path", {
      class: country.marks,
      d: path,
      "stroke-width": country.dot,
      "data-tip": `${name}: ${formatWeight(weight)}`,
    });
    if (name === state.region.name) {
      shape.classList.add("own");
    } else if (weight) {
      shape.classList.add("lender");
      shape.setAttribute("opacity", 0.35 + 0.65 * weight / largestLoan);
    }
  }
}

// A line bends to one side, so that those of lenders in a row do not hide each other.
function drawFlow(map, lender, home) {
  const bendX = (lender.x + home.x) / 2 + (home.y - lender.y) / 6;
  const bendY = (lender.y + home.y) / 2 - (home.x - lender.x) / 6;
  const d = `M${lender.x} ${lender.y}Q${bendX} ${bendY} ${home.x} ${home.y}`;
  add(map, "path", { class: "flow", d, "stroke-width": 1 + 22 * lender.weight });
}

// Each label goes above or below its point, or is left out where it would cover an earlier one.
function drawLabels(map, points) {
  const taken = [];
  for (const point of points) {
    const name = point.name.length > LONGEST_LABEL ? `${point.name.slice(0, LONGEST_LABEL - 1)}\u2026` : point.name;
    const label = add(map, "text", {}, `${name} ${formatWeight(point.weight)}`);
    const fontSize = parseFloat(getComputedStyle(label).fontSize);
    const halfWidth = 0.36 * fontSize * label.textContent.length;
    const x = Math.min(Math.max(point.x, halfWidth - 30), 1030 - halfWidth);
    const isFree = y => taken.every(other =>
      Math.abs(other.x - x) >= halfWidth + other.halfWidth || Math.abs(other.y - y) >= 1.1 * fontSize);
    const y = [point.y - 22, point.y + 16 + fontSize].find(isFree);
    if (y === undefined) {
      label.remove();
      continue;
    }
    label.setAttribute("x", x);
    label.setAttribute("y", y);
    taken.push({ x, y, halfWidth });
  }
}

function drawLenderMap(map, weights) {
  map.setAttribute("viewBox", `-30 -40 1060 ${country.height + 80}`);
  add(map, "path", { class: "land", d: country.land });
  shadeRegions(map, weights);
  const points = weights
    .filter(({ name }) => mappedRegions.has(name))
    .map(entry => ({ ...entry, ...mappedRegions.get(entry.name) }))
    .sort((a, b) => b.isOwn - a.isOwn);
  // Alaska is off the map, but its lenders are not.
  if (points[0].isOwn) {
    for (const lender of points.slice(1)) drawFlow(map, lender, points[0]);
  }
  for (const { name, isOwn, weight, x, y } of points) {
    const tip = `${name}: ${formatWeight(weight)}`;
    add(map, "circle", { cx: x, cy: y, r: 5 + 14 * Math.sqrt(weight), class: isOwn ? "own" : "", "data-tip": tip });
  }
  drawLabels(map, points.slice(0, MOST_LABELS));
}

function drawLenders() {
  const weights = listWeights();
  const hasMap = mappedRegions.size > 1 && weights.some(({ name }) => mappedRegions.has(name));
  const map = byId("lenders");
  const inPeriod = data.kind === "backtest" ? ` in ${data.dates[state.step]}` : "";
  byId("shares-title").textContent = `Weights of ${state.region.name}${inPeriod}`;
  byId("borrowing").hidden = !weights.length;
  map.parentNode.hidden = !hasMap;
  map.replaceChildren();
  drawWeightTable(weights, hasMap);
  if (hasMap) drawLenderMap(map, weights);
}

follow(["region", "step"], drawLenders);
