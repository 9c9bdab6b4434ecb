// Why the open place is expected to change: the parts that add up to it, and one sentence.

// A smaller part would be written as 0.0.
const LEAST_POINTS = 0.05;
const PART_PHRASES = {
  "own momentum": "its own momentum",
  neighbours: "its neighbours",
};

const formatPoints = points => addSign(points, Math.abs(points).toFixed(1));

// The baseline's parts, and what a scenario adds to them. There are none for a level of 0.
function listParts(place) {
  if (!place.dataset.why) return [];
  const row = readRow(place, place.dataset.why);
  const parts = data.parts.map((name, position) => ({ name, points: row[position * data.dates.length + state.step] }));
  if (state.scenario) {
    const assumed = readFigures(place, state).predicted;
    const baseline = readFigures(place, { step: state.step, scenario: 0 }).predicted;
    parts.push({ name: `scenario ${scenarios[state.scenario]}`, points: 100 * Math.log(assumed / baseline) });
  }
  return parts.every(({ points }) => Number.isFinite(points)) ? parts : [];
}

function writeReason(parts) {
  const isVisible = ({ points }) => Math.abs(points) >= LEAST_POINTS;
  const largest = parts
    .filter(part => part.name !== "borrowing" && isVisible(part))
    .sort((a, b) => Math.abs(b.points) - Math.abs(a.points))
    .slice(0, 2)
    .map(({ name, points }, position) =>
      `${PART_PHRASES[name] ?? `the ${name}`} (${formatPoints(points)}${position ? "" : " points"})`);
  const opening = largest.length ? `What counts most is ${largest.join(", and then ")}` : "No part counts for much";
  const borrowing = parts.find(part => part.name === "borrowing" && isVisible(part));
  const ending = borrowing ? `changed it by ${formatPoints(borrowing.points)}` : "changed next to nothing";
  return `${opening}; borrowing from other regions ${ending}.`;
}

// The bars share one axis, with zero where it must be to hold them all.
function drawPartBars(parts) {
  const total = { name: "together", points: parts.reduce((sum, part) => sum + part.points, 0) };
  const rows = [...parts, total];
  const left = Math.min(0, ...rows.map(({ points }) => points));
  const right = Math.max(0, ...rows.map(({ points }) => points));
  const toPercent = points => `${100 * points / (right - left || 1)}%`;
  const body = byId("parts").tBodies[0];
  body.replaceChildren();
  for (const part of rows) {
    const row = add(body, "tr", { class: part === total ? "lead" : "" });
    add(row, "td", {}, part.name);
    const bar = add(add(row, "td", { class: "share" }), "i", { class: part.points < 0 ? "falls" : "" });
    bar.style.marginLeft = toPercent(Math.min(part.points, 0) - left);
    bar.style.width = toPercent(Math.abs(part.points));
    add(row, "td", {}, formatPoints(part.points));
  }
}

function drawWhy() {
  const parts = listParts(state.place);
  byId("why").hidden = !parts.length;
  if (!parts.length) return;
  const change = formatChange(readFigures(state.place, state).change);
  byId("why-title").textContent = `Why ${change} by ${data.dates[state.step]}`;
  byId("why-text").textContent = writeReason(parts);
  drawPartBars(parts);
}

follow(["place", "step", "scenario"], drawWhy);
