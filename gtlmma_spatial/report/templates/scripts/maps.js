// The map of all units and that of one region, coloured by the change or the error at the date chosen.

const MISSING_COLOUR = "#bbb";
// Colours end at this quantile, so that a few extreme units do not wash out the rest.
const COLOURED_SHARE = 0.97;

function chooseColourLimit(changes) {
  const sizes = changes.filter(change => change !== null).map(Math.abs).sort((a, b) => a - b);
  return sizes[Math.round(COLOURED_SHARE * (sizes.length - 1))] || 1;
}

function chooseColour(change, limit) {
  if (change === null) return MISSING_COLOUR;
  const clipped = Math.max(-1, Math.min(1, change / limit));
  return data.ramp[Math.round((1 + clipped) * (data.ramp.length - 1) / 2)];
}

function colourMap(id) {
  const marks = [...byId(id).querySelectorAll("[data-units]")];
  const changes = marks.map(mark => computeMeanChange(listUnitsAt(mark)));
  const limit = chooseColourLimit(changes);
  marks.forEach((mark, position) => mark.setAttribute("color", chooseColour(changes[position], limit)));

  const [low, , high] = byId(`${id}-scale`).children;
  low.textContent = formatChange(-limit) + (changes.some(change => change < -limit) ? " or less" : "");
  high.textContent = formatChange(limit) + (changes.some(change => change > limit) ? " or more" : "");
  const hasGrey = changes.includes(null) || byId(id).querySelector(".blank");
  byId(`${id}-grey`).hidden = !hasGrey;
}

function writeMapTitle(scope) {
  const subject = isForecast ? "Expected change by" : "Predicted against observed in";
  return `${subject} ${data.dates[state.step]}${nameScenario()}: ${scope}`;
}

function outlineRegion() {
  const { name, members, units: { map: outlines } } = state.region;
  const map = byId("map");
  map.replaceChildren();
  byId("map-drawing").hidden = !outlines;
  if (!outlines) {
    byId("map-note").textContent = `${name} has no map, since none of its units has a shape or coordinates.`;
    return;
  }
  map.setAttribute("viewBox", `0 0 1000 ${outlines.height}`);
  if (outlines.land) add(map, "path", { class: "land", d: outlines.land });
  for (const [unitName, d] of outlines.blank) {
    add(map, "path", { class: "blank", d, color: MISSING_COLOUR, "data-tip": `${unitName}\nNo prediction` });
  }
  const mapped = members.filter(unit => outlines.paths[unit.row]);
  for (const unit of mapped.reverse()) {
    add(map, "path", { d: outlines.paths[unit.row], "data-units": unit.number });
  }
  const absentCount = members.length - mapped.length;
  byId("map-note").textContent = absentCount ? `Only in the table: ${absentCount} far off, or without a shape.` : "";
  markChosenUnit();
}

follow(["region"], outlineRegion);
follow(["region", "step", "scenario"], () => {
  byId("map-title").textContent = writeMapTitle(state.region.name);
  colourMap("map");
});
if (regions.length > 1) {
  follow(["step", "scenario"], () => {
    byId("overview-title").textContent = writeMapTitle("all units");
    if (byId("overview")) colourMap("overview");
  });
}
