// The places that the page can show: units, and in a forecast also regions and everywhere.
// A place's figures are one row of a dataset, which script_data.py describes.

// Undo packing.py's pack_rows: the number of decimals, and then steps as integers.
function unpackRow([decimals, ...steps]) {
  let total = 0;
  return steps.map(step => {
    if (step === null) return null;
    total += step;
    return total / 10 ** decimals;
  });
}

// The place's row of one of its dataset's tables.
function readRow(place, table) {
  return unpackRow(table[place.row]);
}

function listUnits(region) {
  const dataset = region.units;
  return dataset.ids.map((id, row) => ({
    key: `unit:${id}`,
    id,
    name: dataset.names?.[row] ?? id,
    number: dataset.numbers[row],
    region,
    dataset,
    row,
  }));
}

const regions = data.regions.map((region, position) => ({ ...region, position }));
for (const region of regions) {
  // The page has these warnings already, where it lists the region.
  region.doubts = byId(`doubts-${region.position}`)?.textContent;
  region.record = byId(`record-${region.position}`)?.textContent;
  region.members = listUnits(region).sort((a, b) => a.number - b.number);
  // Only a forecast has figures for a region as a whole. Elsewhere its best known unit is opened.
  region.place = region.typical
    ? { key: `region:${region.name}`, name: region.name, region, dataset: region.typical, row: 0 }
    : region.members[0];
}

// The best known come first.
const units = regions.flatMap(region => region.members).sort((a, b) => a.number - b.number);
const unitsByNumber = new Map(units.map(unit => [unit.number, unit]));
const everywhere = data.everywhere
  ? { key: "everywhere", name: "Everywhere", region: null, dataset: data.everywhere, row: 0 }
  : null;
const groups = isForecast ? [everywhere, ...regions.map(region => region.place)].filter(Boolean) : [];
const placesByKey = new Map([...groups, ...units].map(place => [place.key, place]));
const unitDoubts = data.unitDoubts.map(([text, numbers]) => [text, new Set(numbers)]);

const isUnit = place => "id" in place;

function nameInFull(place) {
  if (!isUnit(place) || regions.length === 1 || place.name.endsWith(`, ${place.region.name}`)) {
    return place.name;
  }
  return `${place.name} in ${place.region.name}`;
}

function listDoubts(place) {
  const ownDoubts = unitDoubts.filter(([, numbers]) => numbers.has(place.number));
  return [place.region?.doubts, ...ownDoubts.map(([text]) => text)].filter(Boolean);
}

function computeChange(value, base) {
  if (value === null || base === null) return null;
  if (!data.relative) return value - base;
  return base > 0 ? 100 * (value / base - 1) : null;
}

// A place's predictions and their bounds, each by date.
function readPaths(place, scenario) {
  const outcome = place.dataset.outcomes[scenario];
  // A symmetric range may reach below zero, where a price cannot go.
  const floor = data.neverNegative ? 0 : -Infinity;
  const applyFloor = bound => (bound === null ? null : Math.max(bound, floor));
  return {
    predicted: readRow(place, outcome.predicted),
    lower: readRow(place, outcome.lower).map(applyFloor),
    upper: readRow(place, outcome.upper).map(applyFloor),
  };
}

// A place's figures at one date. The base is a forecast's latest value, or else what was observed.
function readFigures(place, { step, scenario }) {
  const base = readRow(place, place.dataset.base)[isForecast ? 0 : step];
  const paths = readPaths(place, scenario);
  return {
    base,
    predicted: paths.predicted[step],
    lower: paths.lower[step],
    upper: paths.upper[step],
    change: computeChange(paths.predicted[step], base),
    lowerChange: computeChange(paths.lower[step], base),
    upperChange: computeChange(paths.upper[step], base),
  };
}

// Sentences on a place at one date, without their full stops.
function describePlace(place, view) {
  const figures = readFigures(place, view);
  const date = data.dates[view.step];
  const forDate = date ? ` for ${date}` : "";
  if (figures.predicted === null) return [`No prediction${forDate}`];

  const predicted = formatAmount(figures.predicted);
  const base = formatAmount(figures.base);
  const change = formatChange(figures.change);
  const sentences = [];
  if (isForecast) {
    sentences.push(`${predicted} by ${date}, ${change} from ${base}`);
  } else if (figures.base === null) {
    sentences.push(`Predicted ${predicted}${forDate}, with nothing observed`);
  } else {
    sentences.push(`Predicted ${predicted}${forDate}, ${change} from the ${base} observed`);
  }

  const range = formatRange(figures.lower, figures.upper, formatAmount);
  const changes = formatRange(figures.lowerChange, figures.upperChange, formatChange);
  if (range) sentences.push(`${data.level} range ${range}` + (changes ? ` (${changes})` : ""));
  const basis = place.dataset.basis?.[place.row];
  if (basis) sentences.push(`Basis: ${basis}`);
  return sentences;
}
