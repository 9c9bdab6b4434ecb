"use strict";
const $ = id => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const onRegion = [drawLenders];
let region = 0;

// Names from the data only ever become text, never markup.
function add(parent, tag, attributes, text) {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes ?? {})) node.setAttribute(name, value);
  if (text !== undefined) node.textContent = text;
  return parent.appendChild(node);
}

function showRegion(number) {
  region = $("target").value = number;
  for (const node of document.querySelectorAll("[data-region]")) node.hidden = Number(node.dataset.region) !== number;
  for (const draw of onRegion) draw();
}

function drawLenders() {
  const [target, weights] = data.regions[region], map = $("lenders"), rows = $("shares").tBodies[0];
  const places = new Map(data.country?.places), home = places.get(target);
  const share = weight => `${(100 * weight).toFixed(weight < 0.01 ? 1 : 0)}%`;
  map.parentNode.hidden = !weights.length;
  map.style.display = home && places.size > 1 ? "" : "none";
  map.replaceChildren();
  rows.replaceChildren();
  for (const [name, weight] of weights) {
    const row = add(rows, "tr"), own = name === target;
    add(row, "td", null, name + (own ? " (own)" : home && !places.has(name) ? " (not on the map)" : ""));
    add(row, "td", null, share(weight));
    add(add(row, "td", { class: "share" }), "i", { class: own ? "own" : "" }).style.width = `${100 * weight / weights[0][1]}%`;
  }
  if (!home) return;
  map.setAttribute("viewBox", `-90 -50 1180 ${data.country.height + 100}`);
  add(map, "path", { class: "dots", d: data.country.dots });
  const mapped = weights.filter(([name]) => places.has(name)).map(([name, weight]) => [name, weight, ...places.get(name)]);
  for (const [, weight, x, y] of mapped) add(map, "line", { x1: x, y1: y, x2: home[0], y2: home[1], "stroke-width": 1 + 24 * weight });
  for (const [name, weight, x, y] of mapped) {
    const look = { class: name === target ? "own" : "", "data-tip": `${name}: ${share(weight)}` };
    add(map, "circle", { cx: x, cy: y, r: 6 + 40 * Math.sqrt(weight), ...look });
  }
  const taken = [];
  for (const [name, weight, x, y] of mapped.sort((a, b) => (b[0] === target) - (a[0] === target)).slice(0, 9)) {
    const label = name.length > 18 ? `${name.slice(0, 17)}\u2026` : name, half = 11 * label.length, clear = 14 + 40 * Math.sqrt(weight);
    const top = [y - clear, y + clear + 20].find(level => !taken.some(([left, up, other]) => Math.abs(left - x) < half + other && Math.abs(up - level) < 34));
    if (top === undefined) continue;
    taken.push([x, top, half]);
    add(map, "text", { x: Math.min(Math.max(x, half - 90), 1090 - half), y: top }, label);
  }
}

function showTip(event) {
  const tip = $("tip"), link = event.target.tagName === "use" && event.target.getAttribute("href");
  const text = (link ? $(link.slice(1)) : event.target).dataset?.tip;
  tip.hidden = !text;
  if (!text) return;
  tip.textContent = text;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - tip.offsetWidth - 20))}px`;
  tip.style.top = `${Math.min(event.clientY + 14, innerHeight - tip.offsetHeight - 4)}px`;
}

function start() {
  for (const node of document.querySelectorAll(".scripted")) node.hidden = false;
  $("target").addEventListener("change", event => showRegion(Number(event.target.value)));
  for (const link of document.querySelectorAll("[data-choose]")) link.addEventListener("click", () => showRegion(Number(link.dataset.choose)));
  addEventListener("pointermove", showTip);
  addEventListener("scroll", () => { $("tip").hidden = true; });
  showRegion(0);
}
