// The boxes and links that change the state, and the parts of the page that belong to one region.

function setUpChooser(id, part, labels) {
  const chooser = byId(id);
  if (!chooser) return;
  labels.forEach((label, position) => add(chooser, "option", { value: position }, label));
  chooser.parentNode.hidden = labels.length < 2;
  chooser.addEventListener("change", () => changeState({ [part]: chooser.selectedIndex }));
  follow([part], () => { chooser.selectedIndex = state[part]; });
}

function showRegion() {
  const position = state.region.position;
  // Everywhere is in no region, so the box names none.
  byId("target").selectedIndex = state.place.region ? position : -1;
  for (const node of document.querySelectorAll("[data-region]")) {
    node.hidden = Number(node.dataset.region) !== position;
  }
}

function showPlaceHeading() {
  byId("place-name").textContent = nameInFull(state.place);
  byId("place-text").textContent = `${describePlace(state.place, state).join(". ")}.`;
  const doubts = listDoubts(state.place);
  byId("place-doubts").querySelector("a").setAttribute("href", doubts.length ? "#doubts" : "#trust");
  if (state.place.region?.record) doubts.push(`${state.region.name}: ${state.region.record}`);
  byId("place-doubts").hidden = !doubts.length;
  byId("place-doubts").firstElementChild.textContent = doubts.join(" ");
}

// A link within the page scrolls without touching the address, which holds the state.
function followLink(event) {
  const link = event.target.closest("a[href^='#']");
  if (!link) return;
  event.preventDefault();
  if ("choose" in link.dataset) {
    openPlace(link.dataset.choose === "everywhere" ? everywhere : regions[link.dataset.choose].place);
  } else {
    byId(link.hash.slice(1)).scrollIntoView();
  }
}

setUpChooser("horizon", "step", data.dates);
setUpChooser("scenario", "scenario", scenarios);
byId("target").parentNode.hidden = regions.length < 2;
byId("target").addEventListener("change", event => openPlace(regions[event.target.value].place));
addEventListener("click", followLink);
follow(["place"], showRegion);
follow(["place", "step", "scenario"], showPlaceHeading);
