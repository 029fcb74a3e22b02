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

const sortedBy = new Map(); // table -> [column, direction]
const headsOf = (figure) => [...figure.querySelectorAll(".table th")];
const searchOf = (figure) => figure.querySelector("input")?.value.trim() ?? "";

// The rows that match the menu and the search, in order, each under its heading; and how many were searched.
function matching(figure) {
  const width = headsOf(figure).length;
  const menu = figure.querySelector("select");
  let groups = [{ heading: null, rows: [] }];
  for (const row of atHand.get(figure))
    if (row.length < width) groups.push({ heading: row[0], rows: [] });
    else groups.at(-1).rows.push(row);
  if (menu) groups = [{ heading: null, rows: groups[menu.selectedIndex + 1].rows }];
  const size = () => groups.reduce((sum, { rows }) => sum + rows.length, 0);
  const all = size();
  const words = searchOf(figure).toLowerCase().split(/\s+/).filter(Boolean);
  const [column, direction] = sortedBy.get(figure) ?? [];
  for (const group of groups) {
    const matches = (row) => words.every((word) => [group.heading ?? "", ...row.map(textOf)].join(" ").toLowerCase().includes(word));
    group.rows = group.rows.filter(matches);
    if (direction) group.rows.sort((a, b) => ordered(valueOf(a[column]), valueOf(b[column]), direction));
  }
  return { groups: groups.filter(({ rows }) => rows.length), found: size(), all };
}

// Puts at most `most` rows into `body`, and returns a sentence on those that it leaves out.
function fill(figure, body, most) {
  const { groups, found, all } = matching(figure);
  const heads = headsOf(figure);
  let shown = 0;
  body.replaceChildren();
  for (const { heading, rows } of groups) {
    if (heading !== null && shown < most)
      body.insertRow().append(Object.assign(element("td", heading, "group"), { colSpan: heads.length }));
    for (const row of rows.slice(0, most - shown)) {
      body.insertRow().append(...row.map((cell, n) => element("td", textOf(cell), heads[n].className)));
      shown++;
    }
  }
  const counted = (rows) => rows.toLocaleString("en");
  const searched = searchOf(figure) && `The search for “${searchOf(figure)}” leaves ${counted(found)} of ${counted(all)} ${all === 1 ? "row" : "rows"}.`;
  const cut = shown < found && `The first ${shown} of ${counted(found)} rows are shown; the CSV has them all.`;
  return all ? [searched, cut].filter(Boolean).join(" ") : "There is nothing for this choice.";
}

async function showRows(figure) {
  await dataOf(figure);
  figure.querySelector("[role=status]").textContent = fill(figure, figure.querySelector("tbody"), ABOUT.rows);
}

// The header and the matching rows, with each cell as `form` gives it. A heading becomes a first column.
async function flat(figure, form) {
  await dataOf(figure);
  const { groups } = matching(figure);
  const lead = (cell) => (groups.some(({ heading }) => heading !== null) ? [cell] : []);
  const rows = groups.flatMap(({ heading, rows }) => rows.map((row) => [...lead(heading), ...row.map(form)]));
  return [[...lead("Of"), ...headsOf(figure).map((head) => head.textContent)], rows];
}

// For the clipboard: figures as the page shows them, with a minus that a spreadsheet reads.
function copied(figure, header, rows) {
  const heads = headsOf(figure);
  const isText = (n) => heads[n - header.length + heads.length]?.className !== "";
  const safe = (text, n) => (!isText(n) && /^[−+]?[\d,.]+( %)?$/.test(text) ? text.replace("−", "-") : inert(text));
  const title = [titleOf(figure), viewOf(figure), searchOf(figure) && `rows with “${searchOf(figure)}”`].filter(Boolean).join("; ");
  const lines = [[title], header, ...rows, [ABOUT.credit]].map((line) => line.map(safe));
  const table = document.createElement("table");
  lines.forEach((line, row) => {
    const cells = line.map((text, n) => {
      const cell = element(row < 2 ? "th" : "td", text);
      cell.style.cssText = `padding:2px 8px;border-bottom:1px solid #ddd;text-align:${line.length > 1 && !isText(n) ? "right" : "left"}`;
      return Object.assign(cell, line.length === 1 && { colSpan: header.length });
    });
    table.insertRow().append(...cells);
  });
  table.style.borderCollapse = "collapse";
  const field = (text) => (/["\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
  return { "text/plain": lines.map((line) => line.map(field).join("\t")).join("\r\n") + "\r\n", "text/html": table.outerHTML };
}

function enliven(figure) {
  const heads = headsOf(figure);
  heads.forEach((head, index) => {
    const sort = () => {
      const [column, before] = sortedBy.get(figure) ?? [];
      const direction = column === index ? -before : head.className === "text" ? 1 : -1;
      sortedBy.set(figure, [index, direction]);
      for (const other of heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      showRows(figure);
    };
    head.tabIndex = 0;
    head.addEventListener("click", sort);
    head.addEventListener("keydown", ({ key }) => key === "Enter" && sort());
  });
  figure.querySelector("input")?.addEventListener("input", () => showRows(figure));
  if (figure.querySelector("tbody").rows.length % ABOUT.rows === 0) showRows(figure); // to say that it is cut, or empty
  onAction(figure, {
    csv: async () => saveCsv(figure, ...(await flat(figure, valueOf))),
    copy: async () => {
      const forms = Object.entries(copied(figure, ...(await flat(figure, textOf))));
      await navigator.clipboard.write([new ClipboardItem(Object.fromEntries(forms.map(([type, text]) => [type, new Blob([text], { type })])))]);
      const button = figure.querySelector("[data-action=copy]");
      button.textContent = "Copied";
      setTimeout(() => (button.textContent = "Copy"), 1500);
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
  const [header, ...lines] = rows.map((row) => [...row.cells].map((cell) => cell.textContent));
  for (const [type, text] of Object.entries(copied(figure, header, lines))) event.clipboardData.setData(type, text);
  event.preventDefault();
});

document.querySelectorAll(".sheet").forEach(enliven);
