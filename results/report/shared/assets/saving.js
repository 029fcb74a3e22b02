// What leaves the page: CSV files and copied text. Each says where it comes from.
const ABOUT = JSON.parse(document.body.dataset.about);
const unpacked = new Map();

function inflated(script) {
  const text = atob(script.textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

// A chart's or a table's data, which is gzipped JSON.
function dataOf(figure) {
  if (!unpacked.has(figure)) unpacked.set(figure, inflated(figure.querySelector("script")).json());
  return unpacked.get(figure);
}

const titleOf = (figure) => figure.querySelector("h3").textContent;
const choicesOf = (figure) =>
  [...figure.querySelectorAll("select")].map((menu) => [menu.name, menu.selectedOptions[0].textContent]);

// A spreadsheet would run text that starts like a formula.
const inert = (text) => (/^\s*[=+\-@]|^[\t\r]/.test(text) ? `'${text}` : text);

function delimited(rows, separator) {
  const field = (cell) => {
    const text = typeof cell === "string" ? inert(cell) : String(cell ?? "");
    return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return rows.map((row) => row.map(field).join(separator)).join("\r\n") + "\r\n";
}

function save(figure, address, ending) {
  const words = [titleOf(figure), ...choicesOf(figure).map(([, entry]) => entry)].join(" ");
  const link = document.createElement("a");
  link.download = `${words.replace(/[^\p{L}\p{N}]+/gu, "-").replace(/^-|-$/g, "").slice(0, 120)}${ending}`;
  link.href = address;
  link.click();
}

// The title, the menus and the credit are columns, so that the file stays one table.
function saveCsv(figure, header, rows) {
  const about = [...choicesOf(figure), ["Title", titleOf(figure)], ["From", ABOUT.credit]];
  const lines = [
    [...header, ...about.map(([name]) => name)],
    ...rows.map((row) => [...row, ...about.map(([, text]) => text)]),
  ];
  const file = new Blob(["\ufeff", delimited(lines, ",")], { type: "text/csv" });
  save(figure, URL.createObjectURL(file), ".csv");
}

function element(tag, text, className) {
  return Object.assign(document.createElement(tag), { textContent: text }, className && { className });
}

function onAction(figure, actions) {
  for (const button of figure.querySelectorAll("[data-action]"))
    button.addEventListener("click", actions[button.dataset.action]);
}
