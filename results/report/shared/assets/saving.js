// What leaves the page: CSV files and copied text. Each says where it comes from.
const ABOUT = JSON.parse(document.body.dataset.about);
const [unpacked, atHand] = [new Map(), new Map()];

function inflated(script) {
  const text = atob(script.textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

// A chart's or a table's data, which is gzipped JSON. Printing cannot wait, so it reads `atHand`.
function dataOf(figure) {
  const keep = (data) => atHand.set(figure, data).get(figure);
  if (!unpacked.has(figure)) unpacked.set(figure, inflated(figure.querySelector("script")).json().then(keep));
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

const slug = (text) => text.replace(/[^\p{L}\p{N}+]+/gu, "-").replace(/^-|-$/g, "");

// The name tells the page, the figure and its menus' entries. An entry that reads like another is numbered.
function save(figure, address, ending) {
  const short = (option) => slug(option.textContent).slice(0, 30);
  const entries = [...figure.querySelectorAll("select")].map(({ options, selectedIndex }) => {
    const name = short(options[selectedIndex]);
    return [...options].filter((option) => short(option) === name).length > 1 ? `${name}-${selectedIndex + 1}` : name;
  });
  const words = [slug(ABOUT.title).slice(0, 50), slug(figure.dataset.file), ...entries];
  Object.assign(document.createElement("a"), { download: words.filter(Boolean).join("_") + ending, href: address }).click();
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

const viewOf = (figure) => choicesOf(figure).map((pair) => pair.join(": ")).join("; ");

function onAction(figure, actions) {
  for (const button of figure.querySelectorAll("[data-action]"))
    button.addEventListener("click", actions[button.dataset.action]);
}
