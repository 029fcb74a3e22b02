// Draws the charts one at a time, nearest to the screen first, and saves their pictures and data.
const NARROW = 560; // pixels of a panel
const BY_TOUCH = matchMedia("(pointer: coarse), (max-width: 700px)");
const [ABOVE, BELOW] = [{ y: 1, yanchor: "bottom" }, { y: 0, yanchor: "top" }];
const charts = [...document.querySelectorAll(".chart")];
const waiting = new Set();
const onView = new Map(); // panel -> its figure, as Python made it
let drawing = false;

// As a file, the library is compiled beside the page's own work.
const library = inflated(document.getElementById("plotly"))
  .blob()
  .then((code) => new Promise((onload, onerror) => {
    const src = URL.createObjectURL(code.slice(0, code.size, "text/javascript;charset=utf-8"));
    document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
  }));

// Lets the browser paint and answer the reader between two figures.
const breathe = () => new Promise((resume) => setTimeout(resume));
const panelsOf = (chart) => [...chart.querySelectorAll(".panels > div")];
const plain = (label) => new DOMParser().parseFromString(String(label).replaceAll("<br>", "; "), "text/html").body.textContent;
const wrapped = (label, length) => label.replace(new RegExp(`(.{1,${length}})(?: +|$)`, "g"), "$1<br>").replace(/<br>$/, "");

function config() {
  const camera = { name: "Save as a picture", icon: Plotly.Icons.camera, click: savePicture };
  return {
    responsive: true,
    displaylogo: false,
    showSendToCloud: false, // Plotly would offer to upload the data
    displayModeBar: BY_TOUCH.matches ? false : "hover",
    modeBarButtons: [[camera, "zoom2d", "pan2d", "autoScale2d", "resetScale2d"]],
  };
}

function fitted(figure, width) {
  const { data, layout } = structuredClone(figure); // Plotly writes the reader's zoom into what it is given.
  layout.template = ABOUT.template;
  // The zoom outlasts a change of menu, on an axis that still shows the same thing.
  layout.uirevision = true;
  for (const axis of [layout.xaxis, layout.yaxis]) axis.uirevision = JSON.stringify([axis.title, axis.ticktext]);
  if (BY_TOUCH.matches) layout.dragmode = false; // A swipe scrolls the page.
  if (width >= NARROW || !BY_TOUCH.matches) return { data, layout };

  Object.assign(layout, { font: { size: 11 }, margin: { l: 40, r: 8 } });
  const rows = layout.meta?.rows;
  if (rows) layout.yaxis.ticktext = rows.map((name) => wrapped(asLabel(name.length > 40 ? `${name.slice(0, 19)}…${name.slice(-20)}` : name), 21));
  if (layout.xaxis.title) layout.xaxis.title.text = wrapped(layout.xaxis.title.text, rows ? 28 : 44);
  if (layout.xaxis.nticks) layout.xaxis.nticks = Math.min(layout.xaxis.nticks, 6);
  for (const trace of data) {
    if (trace.name) trace.name = wrapped(trace.name, 40);
    for (const { colorbar } of [trace, trace.marker ?? {}])
      if (colorbar) Object.assign(colorbar, { orientation: "h", thickness: 9, ...(layout.showlegend ? BELOW : ABOVE) });
  }
  if (layout.showlegend) layout.height += 12 * Math.min(12, data.filter((trace) => trace.showlegend !== false).length);
  if (layout.yaxis.scaleanchor) layout.height = Math.min(layout.height, 1.7 * width);
  return { data, layout };
}

async function draw(chart) {
  const key = [...chart.querySelectorAll("select")].map((menu) => menu.selectedIndex).join();
  const figures = chart.dataset.source ? await overlaid(chart) : ((await dataOf(chart))[key] ?? []);
  await library;
  const holder = chart.querySelector(".panels");
  const before = panelsOf(chart);
  for (const panel of before.slice(figures.length)) Plotly.purge(panel);
  const panels = figures.map((_, index) => before[index] ?? document.createElement("div"));
  holder.replaceChildren(...(panels.length ? panels : ["There is nothing for this choice."]));
  chart.querySelector(".picked").replaceChildren();
  for (const [index, panel] of panels.entries()) {
    const { data, layout } = fitted(figures[index], panel.clientWidth);
    panel.style.height = `${layout.height}px`;
    const isNew = !onView.has(panel);
    onView.set(panel, figures[index]);
    await Plotly.react(panel, data, layout, config());
    if (isNew) panel.on("plotly_click", ({ points }) => showRuns(chart, points));
    await breathe();
  }
}

// Under the chart, the command that opens the report of each run that was clicked.
function showRuns(chart, points) {
  const lines = points.flatMap(({ data, pointNumber }) => {
    const at = Array.isArray(pointNumber) ? pointNumber[1] : pointNumber;
    const run = ABOUT.runs[data.meta?.runs?.[at]];
    if (!run || !ABOUT.command) return [];
    const name = [data.hovertext?.[at] ?? data.x?.[at], data.name].filter(Boolean).map(plain).join(", ");
    return [element("span", `${name}. Its own report:`), element("code", ABOUT.command.replaceAll("{run}", run))];
  });
  chart.querySelector(".picked").replaceChildren(...lines);
}

// The panel as the reader has zoomed it, under its title, the menus' entries and the credit.
async function savePicture(panel) {
  const chart = panel.closest(".chart");
  const { data, layout } = fitted(onView.get(panel), Infinity);
  data.forEach((trace, n) => (trace.visible = panel.data[n].visible));
  for (const axis of ["xaxis", "yaxis"])
    if (panel.layout[axis].autorange === false) layout[axis].range = panel.layout[axis].range;
  const view = choicesOf(chart).map((pair) => pair.join(": ")).join("; ");
  const below = [view, ABOUT.credit].filter(Boolean).map((line) => wrapped(asLabel(line), 140)).join("<br>");
  const room = 44 + 18 * below.split("<br>").length;
  const title = { text: asLabel(titleOf(chart)), subtitle: { text: below } };
  layout.title = { ...title, x: 0.01, y: 1, yanchor: "top", pad: { t: 14 } };
  const top = room + (layout.showlegend ? 20 + 20 * Math.ceil(data.length / 4) : 10);
  layout.margin = { t: top };
  const size = { width: 1000, height: (layout.height += top) };
  save(chart, await Plotly.toImage({ data, layout }, { format: "png", scale: 2, ...size }), ".png");
}

// A row for each point, bar or cell on view. The columns are named by the axes, so they carry the units.
function saveData(chart) {
  const records = [];
  for (const { data, layout } of panelsOf(chart).map((panel) => onView.get(panel))) {
    const rows = layout.meta?.rows;
    const [across, up] = [plain(layout.xaxis.title?.text || "x"), rows ? "Name" : plain(layout.yaxis.title?.text || "y")];
    const text = (value) => (typeof value === "string" ? plain(value) : value);
    for (const trace of data) {
      const at = (axis, n) => trace[axis]?.[n] ?? (trace[axis] ? null : (trace[`${axis}0`] ?? 0) + n * (trace.type === "box" ? 0 : (trace[`d${axis}`] ?? 1)));
      const series = trace.name ? { Series: plain(trace.name) } : {};
      const [xs, ys] = [new Map(), new Map()];
      const once = (known, axis, n) => known.get(n) ?? known.set(n, text(at(axis, n))).get(n);
      const place = (i, j) => ({ ...series, [up]: rows ? rows[at("y", j)] : once(ys, "y", j), [across]: once(xs, "x", i) });
      if (trace.meta?.columns) {
        const columns = Object.entries(trace.meta.columns);
        columns[0]?.[1].forEach((_, n) => records.push({ ...series, ...Object.fromEntries(columns.map(([name, values]) => [name, values[n]])) }));
      } else if (trace.z) {
        const unit = plain(trace.colorbar.title.text);
        trace.z.forEach((line, j) => line.forEach((z, i) => z !== null && records.push({ ...place(i, j), [unit]: z })));
      } else if (trace.hoverinfo !== "skip") {
        trace.x.forEach((_, n) => {
          const label = !(rows && trace.type === "bar") && trace.hovertext?.[n];
          records.push({ ...place(n, n), ...(label && { Label: /[&<]/.test(label) ? plain(label) : label }) });
        });
      }
    }
  }
  const header = [...new Set(records.flatMap(Object.keys))];
  saveCsv(chart, header, records.map((record) => header.map((name) => record[name])));
}

function distance(chart) {
  const box = chart.getBoundingClientRect();
  return Math.max(0, box.top - innerHeight, -box.bottom);
}

async function enqueue(changed) {
  for (const chart of changed) {
    chart.dataset.state = "waiting";
    waiting.add(chart);
  }
  if (drawing) return;
  drawing = true;
  while (waiting.size) {
    const chart = [...waiting].reduce((best, next) => (distance(next) < distance(best) ? next : best));
    waiting.delete(chart);
    try {
      await draw(chart);
      if (!waiting.has(chart)) chart.dataset.state = "drawn";
    } catch (error) {
      console.error(error);
      chart.querySelector(".panels").replaceChildren(`This chart could not be drawn: ${error}`);
      chart.dataset.state = "failed";
    }
  }
  drawing = false;
}

// Menus of one name move together, where they have the same entry.
document.addEventListener("change", ({ target }) => {
  if (!target.matches("select")) return;
  const entry = target.selectedOptions[0].textContent;
  const changed = [target.closest(".chart")];
  for (const menu of document.getElementsByName(target.name)) {
    const index = [...menu.options].findIndex((option) => option.textContent === entry);
    if (index >= 0 && index !== menu.selectedIndex) {
      menu.selectedIndex = index;
      changed.push(menu.closest(".chart"));
    }
  }
  enqueue(changed);
});

// On paper a chart is scaled as a whole, since there is no time to draw it again.
addEventListener("beforeprint", () => {
  for (const svg of document.querySelectorAll(".main-svg")) {
    const [width, height] = ["width", "height"].map((side) => svg.getAttribute(side));
    const panel = svg.closest(".js-plotly-plot");
    svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
    panel.style.setProperty("--shape", `${width} / ${height}`);
    panel.style.setProperty("--share", width < NARROW ? "49%" : "100%");
  }
});
addEventListener("afterprint", () => document.querySelectorAll(".main-svg").forEach((svg) => svg.removeAttribute("viewBox")));
BY_TOUCH.addEventListener("change", () => matchMedia("print").matches || enqueue(charts));

for (const chart of charts)
  onAction(chart, {
    csv: () => saveData(chart),
    png: async () => {
      for (const panel of panelsOf(chart)) await savePicture(panel);
    },
  });
enqueue(charts);
