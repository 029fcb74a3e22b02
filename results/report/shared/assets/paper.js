// Paper gets its own copy of each chart and table, laid out for an A4 page whatever the window's width.
const PAPER = 688; // pixels between the margins
const HALF = PAPER / 2 - 4;
const [MOST_PRINTED, MOST_OF_A_LIST] = [500, 25]; // rows

function paperChart(chart, stage) {
  const figures = figuresAtHand(chart);
  const paired = figures.length > 1 && !chart.querySelector(".wide") && !figures.some(leastWidth);
  return figures.map((figure, n) => {
    const width = Math.max(paired ? HALF : PAPER, leastWidth(figure));
    const { data, layout } = asSet(figure, panelsOf(chart)[n], width);
    const plot = stage.appendChild(document.createElement("div"));
    Plotly.newPlot(plot, data, { ...layout, width, font: { size: paired ? 10 : 11 } }, { staticPlot: true }).then(Plotly.purge);
    // As a whole it can shrink, to fit a smaller sheet or the height of this one.
    const picture = element("div", "", "picture");
    const share = Math.min(paired ? 49.5 : 100, (100 * 820 * width) / layout.height / PAPER);
    picture.style.cssText = `width: ${share}%; aspect-ratio: ${width} / ${layout.height}`;
    for (const svg of plot.querySelectorAll(".main-svg")) {
      const copy = picture.appendChild(svg.cloneNode(true));
      copy.setAttribute("viewBox", `0 0 ${width} ${layout.height}`);
    }
    plot.remove();
    return picture;
  });
}

// A table too wide for the sheet is dealt out over several, each with its first columns.
function paperTable(figure, stage) {
  const table = stage.appendChild(document.createElement("table"));
  table.append(figure.querySelector("thead").cloneNode(true));
  const said = fill(figure, table.createTBody(), figure.matches(".lookup") ? MOST_OF_A_LIST : MOST_PRINTED);
  table.classList.toggle("tight", table.offsetWidth > PAPER);
  const widths = [...table.rows[0].cells].map((cell) => cell.getBoundingClientRect().width);
  table.remove();
  const keys = [...widths.keys()].slice(0, figure.dataset.keys);
  const sheets = [[...keys]];
  for (let n = keys.length; n < widths.length; n++) {
    const used = sheets.at(-1).reduce((sum, column) => sum + widths[column], 0);
    if (used + widths[n] > PAPER + 1 && sheets.at(-1).length > keys.length) sheets.push([...keys]);
    sheets.at(-1).push(n);
  }
  const tables = sheets.map((columns) => {
    const copy = table.cloneNode(true);
    for (const { cells } of copy.rows)
      if (cells.length < widths.length) cells[0].colSpan = columns.length;
      else [...cells].forEach((cell, n) => columns.includes(n) || cell.remove());
    return copy;
  });
  return [element("p", said, "partial"), ...tables];
}

const closedFolds = [];

addEventListener("beforeprint", () => {
  const within = document.querySelector(document.body.matches(".brief-only") ? ".brief" : "body");
  const stage = document.body.appendChild(element("div", "", "paper stage"));
  for (const figure of within.querySelectorAll("figure")) {
    const paper = element("div", "", "paper");
    const isChart = figure.matches(".chart");
    paper.append(element("p", viewOf(figure), "view"));
    if (atHand.has(isChart ? holderOf(figure) : figure) && (!isChart || window.Plotly))
      paper.append(...(isChart ? paperChart : paperTable)(figure, stage));
    else paper.append(element("p", "This was not ready to print. Please print again.", "partial"));
    figure.querySelector(".paper")?.remove();
    figure.append(paper);
  }
  stage.remove();
  closedFolds.push(...document.querySelectorAll("details:not([open])"));
  for (const fold of closedFolds) fold.open = true;
});

addEventListener("afterprint", () => {
  for (const paper of document.querySelectorAll(".paper")) paper.remove();
  for (const fold of closedFolds.splice(0)) fold.open = false;
  document.body.classList.remove("brief-only");
});

// Printing cannot wait for data, so all of it is unpacked once the brief stands. That takes a moment.
const ready = (async () => {
  for (const figure of document.querySelectorAll(".sheet")) await dataOf(figure).catch(() => {});
  await library;
  await queue;
  for (const chart of charts) await dataOf(holderOf(chart)).catch(() => {});
  document.body.dataset.ready = "";
})();

async function printOut(briefOnly) {
  await ready;
  document.body.classList.toggle("brief-only", briefOnly);
  print();
}

onAction(document.querySelector(".masthead"), { brief: () => printOut(true), whole: () => printOut(false) });
