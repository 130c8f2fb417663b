// Sorts and filters the table of many records.

const table = document.querySelector(".survey");
const rows = [...table.tBodies[0].rows];

/** Empty cells go last, whichever way the others run. */
function sortBy(heading) {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const key = (row) => row.cells[heading.cellIndex]?.dataset.key ?? "";
  const order = heading.matches(".text")
    ? new Intl.Collator(undefined, { numeric: true }).compare
    : (a, b) => a - b;
  const [known, empty] = [rows.filter(key), rows.filter((row) => !key(row))];
  table.tBodies[0].append(...known.sort((a, b) => sign * order(key(a), key(b))), ...empty);
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

function filter() {
  const [words, kind] = [...document.querySelectorAll(".filters [name]")].map((box) => box.value);
  for (const row of rows) {
    const matches = row.textContent.toLowerCase().includes(words.trim().toLowerCase());
    row.hidden = !matches || (kind !== "" && !row.classList.contains(kind));
  }
  document.querySelector("output").value = `${rows.filter((row) => !row.hidden).length} shown`;
}

for (const button of table.tHead.querySelectorAll("button")) {
  button.addEventListener("click", () => sortBy(button.parentNode));
}
for (const type of ["input", "change"]) document.querySelector(".filters").addEventListener(type, filter);
filter();
