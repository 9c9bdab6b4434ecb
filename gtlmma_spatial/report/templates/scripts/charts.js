// Line charts, in the box that svg_charts.py uses too. A point is a day since 1970 and a value.

const CHART_WIDTH = 400;
const CHART_HEIGHT = 200;

function pairWithDays(days, values) {
  return days.map((day, position) => [day, values[position]]).filter(([, value]) => value !== null);
}

// About five round numbers that span the values.
function chooseValueTicks(values) {
  if (!values.length) return [0, 1];
  let low = Math.min(...values);
  let high = Math.max(...values);
  if (high - low <= 1e-3 * Math.abs(high)) {
    const padding = 0.01 * (Math.abs(high) || 1);
    low -= padding;
    high += padding;
  }
  const roughSize = (high - low) / 5;
  const power = 10 ** Math.floor(Math.log10(roughSize));
  const size = power * [1, 2, 2.5, 5, 10].find(multiple => multiple * power >= roughSize);
  const ticks = [];
  for (let multiple = Math.floor(low / size); multiple <= Math.ceil(high / size); multiple++) {
    ticks.push(multiple * size);
  }
  return ticks;
}

// Pairs of a day and its label: up to six new years, or the ends and the middle of a short span.
function chooseDateTicks(firstDay, lastDay) {
  const firstYear = new Date(firstDay * DAY).getUTCFullYear();
  const lastYear = new Date(lastDay * DAY).getUTCFullYear();
  if (lastYear - firstYear < 3) {
    const format = { month: "short", year: "numeric", timeZone: "UTC" };
    const days = [firstDay, (firstDay + lastDay) / 2, lastDay];
    return days.map(day => [day, new Date(day * DAY).toLocaleDateString("en-US", format)]);
  }
  const ticks = [];
  for (let year = firstYear + 1; year <= lastYear; year += Math.ceil((lastYear - firstYear) / 6)) {
    ticks.push([Date.UTC(year) / DAY, year]);
  }
  return ticks;
}

// A line must not pass through periods that have no value.
function splitAtGaps(points) {
  const pieces = [];
  let previousDay = -Infinity;
  for (const point of points) {
    if (point[0] - previousDay > data.longestStep) pieces.push([]);
    pieces.at(-1).push(point);
    previousDay = point[0];
  }
  return pieces;
}

class Chart {
  // Clear the element, and draw axes that hold all the points.
  constructor(svg, points, formatValue) {
    this.svg = svg;
    const ticks = chooseValueTicks(points.map(([, value]) => value));
    const days = [...points.map(([day]) => day), ...data.days];
    this.left = Math.min(...days);
    this.right = Math.max(...days);
    this.bottom = ticks[0];
    this.top = ticks.at(-1);

    svg.replaceChildren();
    for (const tick of ticks) {
      const y = this.placeValue(tick);
      add(svg, "line", { x2: CHART_WIDTH, y1: y, y2: y });
      add(svg, "text", { x: -6, y: y + 4, "text-anchor": "end" }, formatValue(tick));
    }
    for (const [day, label] of chooseDateTicks(this.left, this.right)) {
      add(svg, "text", { x: this.placeDay(day), y: CHART_HEIGHT + 20, "text-anchor": "middle" }, label);
    }
    drawCursor(svg, this.placeDay(data.days[state.step]));
  }

  placeDay(day) {
    return CHART_WIDTH * (day - this.left) / (this.right - this.left || 1);
  }

  placeValue(value) {
    return CHART_HEIGHT * (this.top - value) / (this.top - this.bottom);
  }

  drawPath(style, points) {
    const corners = points.map(([day, value]) => `${this.placeDay(day)} ${this.placeValue(value)}`);
    add(this.svg, "path", { class: points.length === 1 ? `${style} dot` : style, d: `M${corners.join("L")}h0` });
  }

  drawLine(style, points) {
    for (const piece of splitAtGaps(points)) this.drawPath(style, piece);
  }

  drawBand(style, lower, upper) {
    for (const piece of splitAtGaps(lower)) {
      const above = upper.filter(([day]) => day >= piece[0][0] && day <= piece.at(-1)[0]);
      this.drawPath(style, [...piece, ...above.reverse()]);
    }
  }

  drawRing([day, value], tip) {
    add(this.svg, "circle", { class: "suspect", cx: this.placeDay(day), cy: this.placeValue(value), r: 5, "data-tip": tip });
  }
}

function drawCursor(svg, x) {
  svg.querySelector(".cursor")?.remove();
  if (x >= 0 && x <= CHART_WIDTH) add(svg, "line", { class: "cursor", x1: x, x2: x, y2: CHART_HEIGHT });
}

// The charts and tables that came with the page show the date chosen too.
function markDateChosen() {
  const horizon = state.step + 1;
  for (const svg of document.querySelectorAll("svg[data-axis]")) {
    const value = svg.dataset.axis === "horizon" ? horizon : data.days[state.step];
    const left = Number(svg.dataset.left);
    const right = Number(svg.dataset.right);
    if (isForecast || svg.dataset.axis === "date") drawCursor(svg, CHART_WIDTH * (value - left) / (right - left));
  }
  for (const row of document.querySelectorAll("[data-horizon]")) {
    row.classList.toggle("chosen", isForecast && Number(row.dataset.horizon) === horizon);
  }
}

follow(["step"], markDateChosen);
