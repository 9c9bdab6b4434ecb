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

const share = weight => `${(100 * weight).toFixed(weight < 0.01 ? 1 : 0)}%`;

function drawLenders() {
  const [target, weights] = data.regions[region], map = $("lenders"), rows = $("shares").tBodies[0];
  const places = new Map(data.country?.regions), mapped = places.size > 1 && weights.some(([name]) => places.has(name));
  map.closest(".pair").hidden = !weights.length;
  map.parentNode.hidden = !mapped;
  map.replaceChildren();
  rows.replaceChildren();
  for (const [name, weight] of weights) {
    const row = add(rows, "tr"), own = name === target;
    add(row, "td", null, name + (own ? " (own)" : mapped && !places.has(name) ? " (not on the map)" : ""));
    add(add(row, "td", { class: "share" }), "i", { class: own ? "own" : "" }).style.width = `${100 * weight / weights[0][1]}%`;
    add(row, "td", null, share(weight));
  }
  if (!mapped || !weights.length) return;
  map.setAttribute("viewBox", `-30 -40 1060 ${data.country.height + 80}`);
  add(map, "path", { class: "land", d: data.country.land });
  const shares = new Map(weights);
  for (const [name, [, , d]] of places) {
    const role = name === target ? "own" : shares.has(name) ? "lender" : "", weight = shares.get(name) ?? 0;
    const opacity = role === "lender" ? 0.35 + 0.65 * weight / weights.find(([other]) => other !== target)[1] : 1;
    add(map, "path", { class: `${data.country.marks} ${role}`, d, opacity, "stroke-width": data.country.dot, "data-tip": `${name}: ${share(weight)}` });
  }
  const shown = weights.filter(([name]) => places.has(name)).sort((a, b) => (b[0] === target) - (a[0] === target));
  const [homeX, homeY] = places.get(target) ?? [];  // Alaska is off the map, but its lenders are not
  for (const [name, weight] of places.has(target) ? shown.slice(1) : []) {
    const [x, y] = places.get(name), bend = [(x + homeX) / 2 + (homeY - y) / 6, (y + homeY) / 2 - (homeX - x) / 6];
    add(map, "path", { class: "flow", d: `M${x} ${y}Q${bend} ${homeX} ${homeY}`, "stroke-width": 1 + 22 * weight });
  }
  for (const [name, weight] of shown) {
    const [cx, cy] = places.get(name);
    add(map, "circle", { cx, cy, r: 5 + 14 * Math.sqrt(weight), class: name === target ? "own" : "", "data-tip": `${name}: ${share(weight)}` });
  }
  label(map, shown.slice(0, 9).map(([name, weight]) => [`${name.length > 20 ? `${name.slice(0, 19)}\u2026` : name} ${share(weight)}`, ...places.get(name)]));
}

// Each text goes above or below its point, or is left out where it would cover an earlier one.
function label(map, texts) {
  const taken = [];
  for (const [text, x, y] of texts) {
    const node = add(map, "text", null, text), size = parseFloat(getComputedStyle(node).fontSize);
    const half = 0.36 * size * text.length, left = Math.min(Math.max(x, half - 30), 1030 - half);
    const top = [y - 22, y + 16 + size].find(level => !taken.some(([at, up, other]) => Math.abs(at - left) < half + other && Math.abs(up - level) < 1.1 * size));
    if (top === undefined) node.remove();
    else taken.push([left, top, half]);
    node.setAttribute("x", left);
    node.setAttribute("y", top ?? 0);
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
  $("overview")?.addEventListener("click", event => event.target.dataset.choose && $("explore").scrollIntoView());
  addEventListener("pointermove", showTip);
  addEventListener("scroll", () => { $("tip").hidden = true; });
  showRegion(data.first);
}
