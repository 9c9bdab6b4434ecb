// Making elements, and writing numbers as text.

const byId = id => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const isForecast = data.kind === "forecast";

// Append an element. Names from the data only ever become text, never markup.
function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) {
    node.setAttribute(name, value);
  }
  node.textContent = text;
  return parent.appendChild(node);
}

const WHOLE_NUMBERS = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const SMALL_NUMBERS = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 4 });

// Throughout, a missing number is null, and is written as nothing.
function formatAmount(value) {
  if (value === null) return "";
  return (Math.abs(value) >= 1000 ? WHOLE_NUMBERS : SMALL_NUMBERS).format(value);
}

function addSign(value, size) {
  const isNegative = value < 0 && parseFloat(size) !== 0;
  return (isNegative ? "-" : "+") + size;
}

// A change or an error: in percent, unless the response has values that forbid it.
function formatChange(value) {
  if (value === null) return "";
  const size = Math.abs(value);
  return addSign(value, data.relative ? `${size.toFixed(size < 100 ? 1 : 0)}%` : formatAmount(size));
}

function formatRange(lower, upper, format) {
  if (lower === null || upper === null) return "";
  return `${format(lower)} to ${format(upper)}`;
}
