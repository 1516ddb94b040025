// A click on a title sorts its table, and a second click the other way. Cells without a value stay last.
"use strict";
document.addEventListener("click", (event) => {
  const title = event.target.closest("table.sortable th");
  if (!title?.querySelector("button")) return;
  const body = title.closest("table").tBodies[0], sign = title.ariaSort === "ascending" ? -1 : 1;
  for (const other of title.parentNode.cells) other.removeAttribute("aria-sort");
  title.ariaSort = sign > 0 ? "ascending" : "descending";
  const key = ({ cells: { [title.cellIndex]: cell } }) => (cell.dataset.key ? Number(cell.dataset.key) : cell.textContent);
  const order = (a, b) => (typeof a === "number" ? a - b : a.localeCompare(b, undefined, { numeric: true }));
  const rows = [...body.rows], known = rows.filter((row) => key(row) !== "");
  body.prepend(...known.sort((a, b) => sign * order(key(a), key(b))));
});
