// The sortable tables of units: those of one region, and all of them.

const errorUnit = data.relative ? "" : `, in ${data.response}`;

// A column has a `value` to sort by and a `text` to show, both of a unit and its figures.
// A phone does without the `optional` ones.
function makeColumn(heading, value, format, optional = false) {
  return { heading, value, text: (unit, figures) => format(value(unit, figures)), optional };
}

function makeRangeColumn(lowerName, upperName, format) {
  return {
    heading: `${data.level} range`,
    value: (unit, figures) => figures[lowerName],
    text: (unit, figures) => formatRange(figures[lowerName], figures[upperName], format),
    wraps: true,
  };
}

function listColumns() {
  const figure = name => (unit, figures) => figures[name];
  const columns = [makeColumn("Unit", unit => unit.name, String)];
  if (isForecast) {
    columns.push(
      makeColumn("Latest", figure("base"), formatAmount, true),
      makeColumn("Forecast", figure("predicted"), formatAmount),
      makeColumn("Change", figure("change"), formatChange),
      makeRangeColumn("lowerChange", "upperChange", formatChange),
    );
  } else {
    columns.push(
      makeColumn("Observed", figure("base"), formatAmount, data.kind === "backtest"),
      makeColumn("Predicted", figure("predicted"), formatAmount),
      makeColumn(`Error${errorUnit}`, figure("change"), formatChange),
    );
    if (units.some(unit => readPaths(unit, 0).lower.some(bound => bound !== null))) {
      columns.push(makeRangeColumn("lower", "upper", formatAmount));
    }
  }
  if (data.kind === "backtest") {
    const readError = unit => readRow(unit, unit.dataset.typicalError)[0];
    const formatError = error => (data.relative && error !== null ? `${error.toFixed(2)}%` : formatAmount(error));
    columns.push(makeColumn(`Typical error${errorUnit}`, readError, formatError, true));
  }
  if (units.some(unit => unit.dataset.basis?.[unit.row])) {
    columns.push(makeColumn("Basis", unit => unit.dataset.basis[unit.row] || "full", String, true));
  }
  return columns;
}

const COLUMNS = listColumns();
const NAME_COLUMN = 0;
const CHANGE_COLUMN = 3;
const NAME_ORDER = new Intl.Collator("en", { numeric: true });

// Missing values come last, whichever the direction.
function compareValues(a, b, direction) {
  if (a === null || b === null) return (a === null) - (b === null);
  return direction * (typeof a === "string" ? NAME_ORDER.compare(a, b) : a - b);
}

function classifyColumn(column) {
  if (column.optional) return "optional";
  return column.wraps ? "wraps" : "";
}

class UnitTable {
  // `listUnits` gives the units to rank, and `pageSize` how many more rows the reader gets at a time.
  constructor(id, listUnits, pageSize) {
    this.table = byId(id);
    this.scroller = this.table.parentNode;
    this.moreButton = byId(`${id}-more`);
    this.listUnits = listUnits;
    this.pageSize = pageSize;
    this.column = CHANGE_COLUMN;
    this.direction = -1;

    COLUMNS.forEach((column, position) => {
      const head = add(this.table.tHead.rows[0], "th", { scope: "col", class: classifyColumn(column) });
      add(head, "button", { type: "button" }, column.heading);
      head.addEventListener("click", () => this.sortBy(position));
    });
    this.moreButton.addEventListener("click", () => {
      this.rowCount += pageSize;
      this.drawRows();
    });
    this.table.tBodies[0].addEventListener("click", event => openPlace(findUnitAt(event.target)));
    this.table.tBodies[0].addEventListener("keydown", event => this.handleKey(event));
  }

  sortBy(column) {
    const firstDirection = column === NAME_COLUMN ? 1 : -1;
    this.direction = column === this.column ? -this.direction : firstDirection;
    this.column = column;
    this.rank();
  }

  rank() {
    const readValue = COLUMNS[this.column].value;
    this.ranked = this.listUnits().map(unit => ({ unit, value: readValue(unit, readFigures(unit, state)) }));
    this.ranked.sort((a, b) => compareValues(a.value, b.value, this.direction));
    const order = this.direction > 0 ? "ascending" : "descending";
    for (const head of this.table.tHead.rows[0].cells) {
      head.setAttribute("aria-sort", head.cellIndex === this.column ? order : "none");
    }
    this.rowCount = this.pageSize;
    this.drawRows();
    this.scroller.scrollTop = 0;
  }

  drawRows() {
    const body = this.table.tBodies[0];
    body.replaceChildren();
    for (const { unit } of this.ranked.slice(0, this.rowCount)) {
      const figures = readFigures(unit, state);
      const row = add(body, "tr", { "data-units": unit.number, tabindex: -1 });
      for (const column of COLUMNS) {
        add(row, "td", { class: classifyColumn(column) }, column.text(unit, figures));
      }
      row.classList.toggle("doubtful", listDoubts(unit).length > 0);
      row.classList.toggle("chosen", unit === state.place);
    }
    // The Tab key stops at one row, and the arrow keys lead to the others.
    body.rows[0].tabIndex = 0;
    const hiddenCount = this.ranked.length - this.rowCount;
    this.moreButton.hidden = hiddenCount <= 0;
    this.moreButton.textContent = `Show more of the other ${formatAmount(hiddenCount)}`;
  }

  handleKey(event) {
    const row = event.target;
    if (event.key === "Enter" || event.key === " ") {
      openPlace(findUnitAt(row));
    } else if (event.key === "ArrowDown") {
      row.nextElementSibling?.focus();
    } else if (event.key === "ArrowUp") {
      row.previousElementSibling?.focus();
    } else {
      return;
    }
    event.preventDefault();
  }

  scrollToChosenRow() {
    const row = this.table.querySelector(".chosen");
    if (row) this.scroller.scrollTop = row.offsetTop - 3 * row.offsetHeight;
  }
}

// The units that a row or a mark on a map stands for, the best known first.
function listUnitsAt(node) {
  const numbers = node.closest("[data-units]")?.dataset.units.split(" ") ?? [];
  return numbers.map(number => unitsByNumber.get(Number(number))).filter(Boolean);
}

const findUnitAt = node => listUnitsAt(node)[0];

function markChosenUnit() {
  for (const node of document.querySelectorAll("[data-units].chosen")) node.classList.remove("chosen");
  for (const node of document.querySelectorAll(`[data-units~="${state.place.number}"]`)) {
    node.classList.add("chosen");
  }
}

const regionTable = new UnitTable("units", () => state.region.members, 1000);
follow(["region", "step", "scenario"], () => regionTable.rank());
if (byId("ranking")) {
  const ranking = new UnitTable("ranking", () => units, 100);
  follow(["step", "scenario"], () => ranking.rank());
}
follow(["place"], () => {
  markChosenUnit();
  // The page opens on the top of the ranking, unless its address names a place.
  if (location.hash) regionTable.scrollToChosenRow();
});
