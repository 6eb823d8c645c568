// The tables of `accept`: each sorts by any column, filters by text, and leads to its ladders.

const FEW_ROWS = 5;
const collator = new Intl.Collator("en", { numeric: true });

/** @param {HTMLTableCellElement} one @param {HTMLTableCellElement} other */
function compareCells(one, other) {
  const texts = [one, other].map((cell) => cell.textContent ?? "");
  const [a, b] = texts.map((text) => Number.parseFloat(text.replaceAll(",", "")));
  const areNumbers = one.classList.contains("number") && !Number.isNaN(a + b);
  return (areNumbers && a - b) || collator.compare(texts[0], texts[1]);
}

/** @param {HTMLTableElement} sheet @param {number} column */
function sortSheet(sheet, column) {
  const headings = [...sheet.rows[0].cells];
  const sign = headings[column].ariaSort === "ascending" ? -1 : 1;
  for (const heading of headings) heading.ariaSort = null;
  headings[column].ariaSort = sign > 0 ? "ascending" : "descending";
  const isBlank = (/** @type {HTMLTableRowElement} */ row) => Number(!row.cells[column].textContent);
  const rows = [...sheet.tBodies[0].rows].sort(
    (a, b) => isBlank(a) - isBlank(b) || sign * compareCells(a.cells[column], b.cells[column]),
  );
  for (const row of rows) sheet.tBodies[0].append(row);
}

/** @param {HTMLTableRowElement[]} rows */
function sheetFilter(rows) {
  const input = Object.assign(element("input"), { type: "search", placeholder: "Filter" });
  input.ariaLabel = "Filter";
  const matches = element("span", "faint", String(rows.length));
  input.addEventListener("input", () => {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    for (const row of rows) {
      const text = [...row.cells].map((cell) => cell.textContent).join(" ").toLowerCase();
      row.hidden = !words.every((word) => text.includes(word));
    }
    const shown = rows.filter((row) => !row.hidden).length;
    matches.textContent = words.length ? `${shown} of ${rows.length}` : String(rows.length);
  });
  return [matches, input];
}

/** The result that a row leads to. @param {HTMLTableRowElement} row */
function resultOf(row) {
  const target = row.querySelector("a")?.hash.split("-")[1];
  return target ? [Number(target) - 1] : [];
}

for (const card of document.querySelectorAll(".sheet")) {
  const sheet = /** @type {HTMLTableElement} */ (card.querySelector("table"));
  const rows = [...sheet.tBodies[0].rows];
  [...sheet.rows[0].cells].forEach((heading, column) => {
    const name = heading.textContent ?? "";
    for (const row of rows) row.cells[column].dataset.label = name;
    if (rows.length > 1) heading.replaceChildren(button(name, () => sortSheet(sheet, column)));
  });
  const isFigures = card.parentElement?.classList.contains("columns");
  if (rows.length > FEW_ROWS && !isFigures) card.querySelector("h2")?.append(...sheetFilter(rows));
  sheet.tBodies[0].addEventListener("click", (event) => {
    const row = event.target instanceof Element ? event.target.closest("tr") : null;
    const [result] = row ? resultOf(row) : [];
    if (result === undefined || !getSelection()?.isCollapsed) return;
    // "Next" follows the table as it is sorted and filtered.
    listed = [...new Set([...sheet.tBodies[0].rows].filter((it) => !it.hidden).flatMap(resultOf))];
    if (!(event.target instanceof Element && event.target.closest("a"))) openAttempt(result);
  });
}
