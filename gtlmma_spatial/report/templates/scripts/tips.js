// What the marks on a map say when they are pointed at, and do when they are clicked or tapped.

function computeMeanChange(someUnits) {
  const changes = someUnits.map(unit => readFigures(unit, state).change).filter(change => change !== null);
  if (!changes.length) return null;
  return changes.reduce((sum, change) => sum + change) / changes.length;
}

// A transfer's three maps share their outlines, through <use>.
function findMark(event) {
  const node = event.target;
  if (!(node instanceof SVGElement)) return null;
  return node.tagName === "use" ? byId(node.getAttribute("href").slice(1)) : node;
}

function writeTip(mark) {
  const [unit, ...others] = listUnitsAt(mark);
  if (!unit) return mark.dataset.tip;
  const lines = [unit.name, ...describePlace(unit, state), ...listDoubts(unit)];
  if (others.length) {
    const mean = formatChange(computeMeanChange([unit, ...others]));
    lines.push(`With ${others.length} more on this spot, the mean is ${mean}`);
  }
  return lines.join("\n");
}

function showTip(event) {
  const tip = byId("tip");
  const mark = findMark(event);
  const text = mark && writeTip(mark);
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

addEventListener("pointermove", showTip);
addEventListener("scroll", () => { byId("tip").hidden = true; });
addEventListener("click", event => {
  const mark = findMark(event);
  const unit = mark && findUnitAt(mark);
  if (unit) openPlace(unit);
});
