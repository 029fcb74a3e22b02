// Sorts, searches, copies and saves the tables. A cell is its text, or [text, number].
const textOf = (cell) => (Array.isArray(cell) ? cell[0] : cell);
const valueOf = (cell) => (Array.isArray(cell) ? cell[1] : cell === "–" ? null : cell);
const COLLATOR = new Intl.Collator("en", { numeric: true });

// Numbers, then text, then cells with no value.
function ordered(a, b, direction) {
  const rank = (value) => (value === null ? 2 : typeof value === "string" ? 1 : 0);
  if (rank(a) !== rank(b)) return rank(a) - rank(b);
  return direction * (typeof a === "string" ? COLLATOR.compare(a, b) : a - b);
}

function enliven(figure) {
  const heads = [...figure.querySelectorAll("th")];
  const header = heads.map((head) => head.textContent);
  const [search, status] = ["input", "[role=status]"].map((part) => figure.querySelector(part));
  let column = null;
  let direction = 1;

  // The rows that match, in order, each under its heading.
  async function groups() {
    const found = [{ heading: null, rows: [] }];
    const words = (search?.value ?? "").toLowerCase().split(/\s+/).filter(Boolean);
    for (const row of await dataOf(figure)) {
      if (row.length < header.length) found.push({ heading: row[0], rows: [] });
      else {
        const text = [found.at(-1).heading ?? "", ...row.map(textOf)].join(" ").toLowerCase();
        if (words.every((word) => text.includes(word))) found.at(-1).rows.push(row);
      }
    }
    if (column !== null)
      for (const { rows } of found) rows.sort((a, b) => ordered(valueOf(a[column]), valueOf(b[column]), direction));
    return found.filter(({ rows }) => rows.length);
  }

  async function show() {
    const found = await groups();
    const lines = [];
    let shown = 0;
    for (const { heading, rows } of found) {
      if (heading !== null && shown < ABOUT.rows)
        lines.push([Object.assign(element("td", heading, "group"), { colSpan: header.length })]);
      for (const row of rows.slice(0, ABOUT.rows - shown)) {
        lines.push(row.map((cell, n) => element("td", textOf(cell), heads[n].className)));
        shown++;
      }
    }
    const body = figure.querySelector("tbody");
    body.replaceChildren();
    for (const cells of lines) body.insertRow().append(...cells);
    const total = found.reduce((sum, { rows }) => sum + rows.length, 0);
    status.textContent = !total ? "No row matches." : shown < total ? `${shown} of ${total.toLocaleString("en")} rows are on view.` : "";
  }

  async function flat() {
    const found = await groups();
    const headed = found.some(({ heading }) => heading !== null);
    const rows = found.flatMap(({ heading, rows }) => rows.map((row) => [...(headed ? [heading] : []), ...row.map(valueOf)]));
    return [[...(headed ? ["Of"] : []), ...header], rows];
  }

  heads.forEach((head, index) => {
    const sort = () => {
      direction = column === index ? -direction : head.className === "text" ? 1 : -1;
      column = index;
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      show();
    };
    head.tabIndex = 0;
    head.addEventListener("click", sort);
    head.addEventListener("keydown", ({ key }) => key === "Enter" && sort());
  });
  search?.addEventListener("input", show);
  onAction(figure, {
    csv: async () => saveCsv(figure, ...(await flat())),
    copy: async () => {
      const [names, rows] = await flat();
      await navigator.clipboard.writeText(delimited([[titleOf(figure)], names, ...rows, [ABOUT.credit]], "\t"));
      status.textContent = "Copied.";
    },
  });
}

// Rows that are selected and copied take their title, header and heading with them.
document.addEventListener("copy", (event) => {
  const selection = getSelection();
  const node = selection.rangeCount ? selection.getRangeAt(0).commonAncestorContainer : null;
  const within = node instanceof Element ? node : node?.parentElement;
  const figure = within?.closest(".table")?.closest("figure");
  if (!figure || within.closest("td, th")) return;
  const all = [...figure.querySelector("tbody").rows];
  const picked = all.filter((row) => selection.containsNode(row, true));
  const heading = all.slice(0, all.indexOf(picked[0]) + 1).findLast((row) => row.querySelector(".group"));
  const rows = [...new Set([figure.querySelector("thead tr"), heading, ...picked])].filter(Boolean);
  const cell = ({ textContent: text, className }) =>
    !className && /^[−+]?[\d,]+(\.\d+)?$/.test(text) ? Number(text.replace("−", "-").replaceAll(",", "")) : text;
  const lines = [[titleOf(figure)], ...rows.map((row) => [...row.cells].map(cell)), [ABOUT.credit]];
  const table = document.createElement("table");
  for (const line of lines) {
    const cells = line.map((value) => element("td", typeof value === "string" ? inert(value) : value));
    if (cells.length === 1) cells[0].colSpan = rows[0].cells.length;
    table.insertRow().append(...cells);
  }
  event.clipboardData.setData("text/plain", delimited(lines, "\t"));
  event.clipboardData.setData("text/html", table.outerHTML);
  event.preventDefault();
});

document.querySelectorAll(".sheet").forEach(enliven);
