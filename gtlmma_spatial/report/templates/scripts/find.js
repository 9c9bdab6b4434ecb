// The boxes that find a place by its name or id. They offer matches, and the reader picks one.

const MOST_MATCHES = 8;
let searchIndex = null;

// Case, accents and punctuation do not count: "canon city co" finds "Cañon City, CO".
function simplify(text) {
  const unaccented = text.normalize("NFD").replace(/\p{M}/gu, "");
  return unaccented.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, " ").trim();
}

function indexPlace(place) {
  const id = simplify(place.id ?? "");
  // A spreaddataset drops the zeros that begin a ZIP code.
  const titles = [simplify(place.name), id, id.replace(/^0+/, "")];
  return { place, titles, text: ` ${titles.join(" ")} ${simplify(place.region?.name ?? "")} ` };
}

// Exact matches come first, then whole words, beginnings of words, and any part of a word.
// Within each of those, the best known places come first.
function findPlaces(query) {
  const wanted = simplify(query);
  if (!wanted) return [];
  searchIndex ??= [...placesByKey.values()].map(indexPlace);
  const words = wanted.split(" ");
  const candidates = searchIndex.filter(({ text }) => words.every(word => text.includes(word)));
  const entries = new Set([
    ...candidates.filter(({ titles }) => titles.includes(wanted)),
    ...candidates.filter(({ text }) => words.every(word => text.includes(` ${word} `))),
    ...candidates.filter(({ text }) => words.every(word => text.includes(` ${word}`))),
    ...candidates,
  ]);
  return [...entries].map(entry => entry.place);
}

function setUpFinder(id, choose) {
  const input = byId(id);
  const list = byId(`${id}-matches`);
  let offered = [];
  let active = 0;

  function highlight(position) {
    active = position;
    offered.forEach((_, other) => list.children[other].setAttribute("aria-selected", other === active));
    input.setAttribute("aria-activedescendant", `${id}-match-${active}`);
  }

  function offerMatches() {
    const matches = findPlaces(input.value);
    offered = matches.slice(0, MOST_MATCHES);
    list.replaceChildren();
    offered.forEach((place, position) => {
      const option = add(list, "li", { role: "option", id: `${id}-match-${position}` }, nameInFull(place));
      option.addEventListener("click", () => pick(place));
    });
    if (!matches.length) {
      add(list, "li", { class: "quiet" }, "No prediction has that id or name.");
    } else if (matches.length > offered.length) {
      add(list, "li", { class: "quiet" }, `and ${formatAmount(matches.length - offered.length)} more`);
    }
    list.hidden = !input.value.trim();
    input.setAttribute("aria-expanded", !list.hidden);
    highlight(0);
  }

  function clear() {
    input.value = "";
    offerMatches();
  }

  function pick(place) {
    clear();
    choose(place);
  }

  input.addEventListener("input", offerMatches);
  input.addEventListener("blur", clear);
  // A press on the list must not take the focus, or the list would close before the click.
  list.addEventListener("mousedown", event => event.preventDefault());
  input.addEventListener("keydown", event => {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!offered.length) return;
    if (event.key === "Enter") pick(offered[active]);
    if (move) {
      event.preventDefault();
      highlight((active + move + offered.length) % offered.length);
    }
  });
}

setUpFinder("search", openPlace);
