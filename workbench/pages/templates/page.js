// What every page does: it saves its numbers, unfolds, and says what is cut off at the side.

/** Download rows as a table. Text that a spreadsheet would run as a formula stays text. */
function saveCsv(name, rows) {
  const cell = (value) => {
    let text = String(value);
    if (/^[=+\-@\t\r]/.test(text) && isNaN(text)) text = `'${text}`;
    return /[",\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  const text = rows.map((row) => `${row.map(cell).join(",")}\n`).join("");
  const link = document.createElement("a");
  Object.assign(link, { href: `data:text/csv;charset=utf-8,${encodeURIComponent(text)}`, download: name }).click();
}

/** A row for each cell of a table, each headline figure, and each sentence that has a number. */
function pageNumbers() {
  const words = (node) => node?.textContent.replace(/\s+/g, " ").trim() ?? "";
  const rows = [["section", "table", "row", "column", "value"]];
  for (const section of document.querySelectorAll("section")) {
    const title = words(section.querySelector("h2"));
    for (const sentence of section.querySelectorAll(":is(p, li):not(.hint, .lead p)")) {
      if (/\d/.test(words(sentence))) rows.push([title, "", "", "", words(sentence)]);
    }
    for (const term of section.querySelectorAll("dt")) rows.push([title, "", words(term), "", words(term.nextSibling)]);
    for (const table of section.querySelectorAll("table")) {
      const caption = words(table.closest("figure")?.querySelector("figcaption"));
      const [header, ...body] = Array.from(table.rows, (row) => Array.from(row.cells, words));
      for (const [name, ...cells] of body) {
        rows.push(...cells.map((value, i) => [title, caption, name, header[i + 1], value]));
      }
    }
  }
  return rows;
}

document.getElementById("save-numbers").onclick = () => saveCsv("numbers.csv", pageNumbers());

for (const link of document.querySelectorAll("nav a")) {
  link.onclick = () => document.querySelector(`${link.hash} > details:not(.listing)`)?.setAttribute("open", "");
}

// A box that scrolls sideways says so, and can be reached by Tab.
const overflows = new ResizeObserver((changes) => {
  for (const { target } of changes) {
    const isCut = target.scrollWidth > target.clientWidth + 1;
    target.classList.toggle("cut", isCut);
    if (isCut) target.tabIndex = 0;
    else target.removeAttribute("tabindex");
  }
});
for (const box of document.querySelectorAll(".table, .picture")) overflows.observe(box);
