// The page's one state, which lives in its address, as in #place=unit:78701&horizon=6.
//
//   place     the place that is open
//   versus    the place that the reader set against it, or null
//   step      a position in data.dates
//   scenario  a position in scenarios; 0 is the baseline
//   region    the place's region. Everywhere has none, and takes that of the best known unit.
//
// Controls only ever call changeState, and every view is drawn from the state alone.

const DAY = 24 * 60 * 60 * 1000;
const scenarios = data.scenarios ?? ["baseline"];
const STEP_NAME = isForecast ? "horizon" : "period";
const stepKeys = (data.days ?? [0]).map((day, step) =>
  isForecast ? String(step + 1) : new Date(day * DAY).toISOString().slice(0, 10));

const views = [];
let state = null;

// Have `draw` called whenever one of the named parts of the state changes.
function follow(parts, draw) {
  views.push({ parts, draw });
}

// What an address lacks, or has wrong, takes its default.
function readAddress() {
  const address = new URLSearchParams(location.hash.slice(1));
  const step = stepKeys.indexOf(address.get(STEP_NAME));
  return {
    place: placesByKey.get(address.get("place")) ?? units[0],
    versus: placesByKey.get(address.get("versus")) ?? null,
    step: step < 0 ? stepKeys.length - 1 : step,
    scenario: Math.max(scenarios.indexOf(address.get("scenario")), 0),
  };
}

function writeAddress({ place, versus, step, scenario }) {
  const address = new URLSearchParams({ place: place.key });
  if (versus) address.set("versus", versus.key);
  if (data.days) address.set(STEP_NAME, stepKeys[step]);
  if (scenario) address.set("scenario", scenarios[scenario]);
  location.hash = address.toString().replaceAll("%3A", ":").replaceAll("%2C", ",");
}

function showAddress() {
  const previous = state;
  state = readAddress();
  state.region = state.place.region ?? units[0].region;
  for (const { parts, draw } of views) {
    if (!previous || parts.some(part => state[part] !== previous[part])) draw();
  }
}

function changeState(changes) {
  writeAddress({ ...state, ...changes });
  showAddress();
}

function openPlace(place) {
  changeState({ place });
  byId("place").scrollIntoView();
}

// The words that follow a title while a scenario is chosen.
function nameScenario() {
  return state.scenario ? `, in the scenario ${scenarios[state.scenario]}` : "";
}
