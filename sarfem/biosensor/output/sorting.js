// A click on a title sorts its table, and a second click the other way. Cells without a value stay last.
"use strict";
const Sorting = (() => {
  const storeKey = (table) => `sort ${location.pathname} ${table.tHead.textContent}`;

  function sort(table, column, sign) {
    const titles = [...table.tHead.rows[0].cells], body = table.tBodies[0];
    for (const title of titles) title.removeAttribute("aria-sort");
    titles[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const key = ({ cells: { [column]: cell } }) => (cell.dataset.key ? Number(cell.dataset.key) : cell.textContent);
    const order = (a, b) => (typeof a === "number" ? a - b : a.localeCompare(b, undefined, { numeric: true }));
    const known = [...body.rows].filter((row) => key(row) !== "");
    body.prepend(...known.sort((a, b) => sign * order(key(a), key(b))));
  }

  // A browser may deny its storage to a local file; the sort then lasts as long as the page.
  function stored(table, order) {
    try {
      return order ? sessionStorage.setItem(storeKey(table), JSON.stringify(order)) : JSON.parse(sessionStorage.getItem(storeKey(table)));
    } catch {
      return null;
    }
  }

  // For tables that are new in the document: their last sort, and the titles that a narrow window shows in each cell.
  function prepare() {
    for (const table of document.querySelectorAll("table.sortable")) {
      const titles = table.tHead.rows[0].cells, order = stored(table);
      for (const cell of table.querySelectorAll("td[data-key]")) cell.dataset.title = titles[cell.cellIndex].textContent;
      if (order) sort(table, ...order);
    }
  }

  document.addEventListener("click", (event) => {
    const title = event.target.closest("table.sortable th");
    if (!title?.querySelector("button")) return;
    const order = [title.cellIndex, title.getAttribute("aria-sort") === "ascending" ? -1 : 1];
    sort(title.closest("table"), ...order);
    stored(title.closest("table"), order);
  });
  prepare();
  return { prepare };
})();
