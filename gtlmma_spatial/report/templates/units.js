const loaded = [], DAY = 864e5;
const unitsOf = number => loaded[number] ??= JSON.parse($(`region-${number}`).textContent);
const nameOf = (units, place) => (units.names ?? units.ids)[place];
let unit = 0, step = 0, order = { column: 0, sign: 1 };

const digits = value => Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
const amount = value => value === null ? "" : value.toLocaleString("en-US", digits(value));
function change(value) {
  if (value === null) return "";
  const text = data.relative ? `${Math.abs(value).toFixed(1)}%` : amount(Math.abs(value));
  return (parseFloat(text) === 0 || value > 0 ? "+" : "-") + text;
}

// One unit in the period chosen. Its base is the latest value, or in a backtest the outcome.
function cells(place) {
  const units = unitsOf(region), base = units.base[place][data.ahead ? 0 : step];
  const [predicted, lower, upper] = [units.predicted, units.lower, units.upper].map(rows => rows[place][step]);
  const gap = predicted === null || base === null || (data.relative && base === 0) ? null : data.relative ? 100 * (predicted / base - 1) : predicted - base;
  return [nameOf(units, place), base, predicted, gap, lower, upper, units.extra[place]];
}
const HEADS = data.ahead
  ? ["Unit", "Latest", "Forecast", "Change", "Low", "High", "Basis"]
  : ["Unit", "Observed", "Predicted", "Error", "Low", "High", "Typical"];
const FORMATS = [String, amount, amount, change, amount, amount, data.ahead ? String : value => data.relative ? `${value.toFixed(2)}%` : amount(value)];
const texts = place => cells(place).map((value, column) => FORMATS[column](value));

function describe(place) {
  const [, base, predicted, gap, lower, upper, extra] = texts(place), date = unitsOf(region).dates[step];
  if (!predicted) return [`No prediction for ${date}`];
  const lines = [data.ahead ? `${predicted} by ${date}, ${gap} from ${base}` : `Predicted ${predicted} for ${date}, ${gap} from the ${base} observed`];
  if (lower) lines.push(`${data.level} range ${lower} to ${upper}`);
  if (data.ahead && extra !== "full") lines.push(`Basis: ${extra}`);
  return lines;
}

function drawMap() {
  const units = unitsOf(region), map = $("map"), gaps = units.ids.map((_, place) => cells(place)[3]);
  const what = data.ahead ? "Expected change by" : "Predicted against observed in";
  $("map-title").textContent = `${what} ${units.dates[step]}: ${data.regions[region][0]}`;
  $("map-figure").hidden = !units.paths;
  map.replaceChildren();
  if (!units.paths) return;
  const sizes = gaps.filter(gap => gap !== null).map(Math.abs).sort((a, b) => a - b);
  const reach = sizes[Math.round(0.97 * (sizes.length - 1))] || 1, middle = (data.ramp.length - 1) / 2;
  map.setAttribute("viewBox", `0 0 1000 ${units.height}`);
  if (units.land) add(map, "path", { class: "land", d: units.land });
  for (const [id, d] of units.blank) add(map, "path", { d, fill: "#bbb", "data-tip": `${id}\nNo prediction` });
  units.paths.forEach((d, place) => {
    const fill = gaps[place] === null ? "#bbb" : data.ramp[Math.round(middle * (1 + Math.max(-1, Math.min(1, gaps[place] / reach))))];
    if (d) add(map, "path", { d, fill, "data-unit": place, "data-tip": [nameOf(units, place), ...describe(place)].join("\n") });
  });
  $("scale").replaceChildren();
  for (const text of [change(-reach), "0", change(reach)]) add($("scale"), "span", null, text);
  const absent = units.paths.filter(d => !d).length, grey = units.blank.length || gaps.includes(null);
  $("map-note").textContent = (grey ? "Grey: no prediction. " : "") + (absent ? `Only in the table: ${absent} far off, or without a shape.` : "");
}

function drawTable() {
  const { column, sign } = order, body = $("units").tBodies[0];
  const rows = unitsOf(region).ids.map((_, place) => [cells(place)[column], place]);
  rows.sort(([a], [b]) => (a === null) - (b === null) || sign * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b));
  body.replaceChildren();
  for (const [, place] of rows) {
    const row = add(body, "tr", { "data-unit": place });
    for (const text of texts(place)) add(row, "td", null, text);
  }
  [...$("units").tHead.rows[0].cells].forEach((head, place) => head.setAttribute("aria-sort", place !== column ? "none" : sign > 0 ? "ascending" : "descending"));
}

function niceTicks(low, high) {
  if (high - low <= 1e-3 * Math.abs(high)) [low, high] = [low - 0.01 * (Math.abs(low) || 1), high + 0.01 * (Math.abs(high) || 1)];
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const size = power * [1, 2, 2.5, 5, 10].find(times => times * power >= rough), first = Math.floor(low / size);
  return Array.from({ length: Math.ceil(high / size) - first + 1 }, (_, place) => (first + place) * size);
}

function dateTicks(first, last) {
  const year = day => new Date(day * DAY).getUTCFullYear(), span = year(last) - year(first);
  if (span >= 3) return Array.from({ length: span }, (_, place) => year(first) + 1 + place).filter((_, place) => place % Math.ceil(span / 6) === 0).map(each => [Date.UTC(each) / DAY, each]);
  const words = day => new Date(day * DAY).toLocaleDateString("en-US", { month: "short", year: "numeric", timeZone: "UTC" });
  return [first, (first + last) / 2, last].map(day => [day, words(day)]);
}

function drawUnit() {
  const units = unitsOf(region), chart = $("unit-chart");
  const series = (days, rows) => days.map((day, place) => [day, rows[unit][place]]).filter(([, value]) => value !== null);
  const past = series(units.pastDays, units.past), suspect = day => units.suspects.some(([place, when, kind]) => place === unit && when === day && kind === "outlier");
  const opening = data.ahead ? past.filter(([day]) => !suspect(day)).slice(-1) : [];
  const [middle, lower, upper] = [units.predicted, units.lower, units.upper].map(rows => [...opening, ...series(units.days, rows)]);
  const values = [past, middle, lower, upper].flat().map(([, value]) => value);
  const ticks = values.length ? niceTicks(Math.min(...values), Math.max(...values)) : [0, 1];
  const first = Math.min(units.pastDays[0], units.days[0]), last = Math.max(units.pastDays.at(-1), units.days.at(-1));
  const x = day => 400 * (day - first) / (last - first || 1), y = value => 200 * (ticks.at(-1) - value) / (ticks.at(-1) - ticks[0]);
  const draw = (style, points) => points.length && add(chart, "path", { class: style + (points.length === 1 ? " dot" : ""), d: `M${points.map(([day, value]) => `${x(day)} ${y(value)}`).join("L")}h0` });
  chart.replaceChildren();
  for (const tick of ticks) {
    add(chart, "line", { x2: 400, y1: y(tick), y2: y(tick) });
    add(chart, "text", { x: -6, y: y(tick) + 4, "text-anchor": "end" }, amount(tick));
  }
  for (const [day, text] of dateTicks(first, last)) add(chart, "text", { x: x(day), y: 220, "text-anchor": "middle" }, text);
  draw("band", [...lower, ...upper.reverse()]);
  draw("past", past);
  const marks = units.suspects.filter(([place, when]) => place === unit && when >= first);
  for (const [, when, kind] of marks) {
    const point = past.find(([day]) => day === when);
    if (point) add(chart, "circle", { class: "suspect", cx: x(when), cy: y(point[1]), r: 5, "data-tip": `Suspect: ${kind}` });
  }
  draw("ours", middle);
  draw("ours", middle.filter(([day]) => day === units.days[step]));
  $("unit-name").textContent = nameOf(units, unit) + (nameOf(units, unit).endsWith(`, ${data.regions[region][0]}`) ? "" : ` in ${data.regions[region][0]}`);
  $("unit-text").textContent = `${describe(unit).join(". ")}.` + (marks.length ? " Rings mark suspect values: see the notes." : "");
  for (const node of document.querySelectorAll("[data-unit]")) node.classList.toggle("chosen", Number(node.dataset.unit) === unit);
}

function drawAll() {
  drawMap();
  drawTable();
  drawUnit();
}

function openRegion() {
  const units = unitsOf(region), chooser = $("horizon"), kept = units.dates.indexOf(chooser.selectedOptions[0]?.dataset.date);
  chooser.replaceChildren();
  units.dates.forEach((date, place) => add(chooser, "option", { value: place + 1, "data-date": date }, data.ahead ? `${place + 1}: ${date}` : date));
  [unit, step] = [Math.max(units.paths?.findIndex(Boolean) ?? 0, 0), chooser.selectedIndex = kept < 0 ? units.dates.length - 1 : kept];
  drawAll();
}

function search(settle) {
  const wanted = $("search").value.trim().toLowerCase(), found = [], bare = text => text.replace(/^0+/, "");
  for (let number = 0; wanted && number < data.regions.length; number++) {
    unitsOf(number).ids.forEach((id, place) => {
      const name = nameOf(unitsOf(number), place);
      if ([id, name].some(text => text.toLowerCase().includes(wanted))) found.push({ id, name, number, place });
    });
  }
  $("found").textContent = wanted && !found.length ? "No prediction has that id or name." : "";
  $("matches").replaceChildren();
  const exact = found.find(({ id, name }) => [id, name].some(text => text.toLowerCase() === wanted)) ?? (settle && found.find(({ id }) => bare(id) === wanted));
  const choice = exact || (settle || found.length === 1 ? found[0] : null);
  if (!choice) return found.slice(0, 12).forEach(({ name, number }) => add($("matches"), "option", { value: name }, data.regions[number][0]));
  if (choice.number !== region) showRegion(choice.number);
  choose(choice.place);
  const row = document.querySelector("#units .chosen");
  $("units").parentNode.scrollTop = row.offsetTop - 3 * row.offsetHeight;
}

function choose(place) {
  unit = place;
  drawUnit();
  $("unit").scrollIntoView({ block: "center", behavior: "smooth" });
}

HEADS.forEach((name, column) => {
  const head = add($("units").tHead.rows[0], "th", { scope: "col" });
  add(head, "button", { type: "button" }, name);
  head.addEventListener("click", () => {
    order = { column, sign: order.column === column ? -order.sign : column ? -1 : 1 };
    drawTable();
    drawUnit();
  });
});
for (const part of [$("map"), $("units").tBodies[0]]) {
  part.addEventListener("click", event => {
    const node = event.target.closest("[data-unit]");
    if (node) choose(Number(node.dataset.unit));
  });
}
$("horizon").addEventListener("change", event => {
  step = event.target.selectedIndex;
  drawAll();
});
$("search").addEventListener("input", () => search(false));
$("search").addEventListener("keydown", event => event.key === "Enter" && search(true));
onRegion.push(openRegion);
