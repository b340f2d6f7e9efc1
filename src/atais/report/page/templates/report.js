// Sort by the column whose heading is pressed. Empty cells stay last in both directions.
const collator = new Intl.Collator("en", { numeric: true });
for (const button of document.querySelectorAll("th button")) {
  button.addEventListener("click", () => {
    const heading = button.parentElement;
    const body = heading.closest("table").tBodies[0];
    const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const isEmpty = (cell) => cell.textContent.trim() === "–";
    const order = (a, b) =>
      "value" in a.dataset && "value" in b.dataset
        ? a.dataset.value - b.dataset.value
        : collator.compare(a.textContent, b.textContent);
    const cells = Array.from(body.rows, (row) => row.cells[heading.cellIndex]);
    cells.sort((a, b) => isEmpty(a) - isEmpty(b) || sign * order(a, b));
    body.append(...cells.map((cell) => cell.parentElement));
  });
}

// Paper cannot be unfolded, so everything is opened for the printer and shut again afterwards.
let folded = [];
addEventListener("beforeprint", () => {
  folded = document.querySelectorAll("details:not([open])");
  folded.forEach((details) => (details.open = true));
});
addEventListener("afterprint", () => folded.forEach((details) => (details.open = false)));
