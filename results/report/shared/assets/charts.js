// Draws a chart when it comes into view, and again when its menus or its width change.
const NARROW = 480; // pixels of a panel
const LEAST_MAP = 680; // pixels; on a narrower screen a map with many names scrolls sideways
const BY_TOUCH = matchMedia("(pointer: coarse), (max-width: 700px)");
const [ABOVE, BELOW] = [{ y: 1, yanchor: "bottom" }, { y: 0, yanchor: "top" }];
const charts = [...document.querySelectorAll(".chart")];
const [inView, waiting] = [new Set(), new Set()];
const onView = new Map(); // panel -> its figure, as Python made it
const drawnFor = new Map(); // chart -> its menus and width when it was last drawn
let queue = Promise.resolve();

// Lets the browser paint and answer the reader.
const breathe = () => new Promise((resume) => setTimeout(resume));

// As a file, the library is compiled beside the page's own work.
const library = breathe()
  .then(() => inflated(document.getElementById("plotly")).blob())
  .then((code) => new Promise((onload, onerror) => {
    const src = URL.createObjectURL(code.slice(0, code.size, "text/javascript;charset=utf-8"));
    document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
  }));

const panelsOf = (chart) => [...chart.querySelectorAll(".panels > div > div")];
const holderOf = (chart) => document.getElementById(chart.dataset.source ?? chart.id);
const keyOf = (chart) => [...chart.querySelectorAll("select")].map((menu) => menu.selectedIndex).join();
const figuresAtHand = (chart) => (chart.dataset.source ? overlaid(chart) : (atHand.get(chart)[keyOf(chart)] ?? []));
const figuresOf = (chart) => dataOf(holderOf(chart)).then(() => figuresAtHand(chart));
const plain = (label) => new DOMParser().parseFromString(String(label).replaceAll("<br>", "; "), "text/html").body.textContent;
const wrapped = (label, length) => label.replace(new RegExp(`(.{1,${length}})(?: +|$)`, "g"), "$1<br>").replace(/<br>$/, "");

function leastWidth({ data, layout }) {
  const crowded = layout.xaxis.visible === false && data.some((trace) => trace.text?.length > 8);
  return layout.meta?.least_width ?? (crowded ? LEAST_MAP : 0);
}

function config() {
  const camera = { name: "Save as a picture", icon: Plotly.Icons.camera, click: savePicture };
  return {
    displaylogo: false,
    showSendToCloud: false, // Plotly would offer to upload the data
    displayModeBar: BY_TOUCH.matches ? false : "hover",
    modeBarButtons: [[camera, "zoom2d", "pan2d", "autoScale2d", "resetScale2d"]],
    doubleClick: false, // see `zoomOut`
    showTips: false,
  };
}

function fitted(figure, width) {
  const { data, layout } = structuredClone(figure); // Plotly writes the reader's zoom into what it is given.
  layout.template = ABOUT.template;
  // The zoom outlasts a change of menu, on an axis that still shows the same thing.
  layout.uirevision = true;
  for (const axis of [layout.xaxis, layout.yaxis]) axis.uirevision = JSON.stringify([axis.title, axis.ticktext, axis.range]);
  // Values are drawn to the decimals that are read out, so that an axis never magnifies the solver's noise.
  for (const trace of data)
    for (const axis of ["x", "y"]) {
      const digits = /\.(\d+)~f/.exec(trace[`${axis}hoverformat`])?.[1];
      if (digits) trace[axis] = trace[axis].map((value) => value && +value.toFixed(digits));
    }
  if (layout.meta?.leads_to) layout.hoverdistance = -1; // A click between two periods finds the nearer.
  if (BY_TOUCH.matches) layout.dragmode = false; // A swipe scrolls the page.
  if (width < NARROW) narrow(data, layout, width);
  return { data, layout };
}

// Smaller type, wrapped names and fewer ticks, so that no label overprints another.
function narrow(data, layout, width) {
  const { xaxis, yaxis } = layout;
  Object.assign(layout, { font: { size: 11 }, margin: { l: 40, r: 8, ...layout.margin } });
  const rows = layout.meta?.rows;
  if (rows) {
    yaxis.ticktext = rows.map((name) => wrapped(asLabel(name.length > 40 ? `${name.slice(0, 19)}…${name.slice(-20)}` : name), 21));
    const lines = Math.max(...yaxis.ticktext.map((text) => text.split("<br>").length));
    layout.height = Math.max(layout.height, 130 + rows.length * (14 * lines + 4));
  }
  if (xaxis.title) xaxis.title.text = wrapped(xaxis.title.text, rows ? 28 : 44);
  if (yaxis.title) yaxis.title.text = wrapped(yaxis.title.text, Math.floor((layout.height - 80) / 7));
  const most = rows ? 4 : 6;
  if (xaxis.tickvals) {
    const [low, high] = xaxis.type === "log" && xaxis.range ? xaxis.range.map((power) => 10 ** power) : [-Infinity, Infinity];
    const within = [...xaxis.tickvals.keys()].filter((n) => !(xaxis.tickvals[n] < low || xaxis.tickvals[n] > high));
    const kept = within.filter((_, n) => n % Math.ceil(within.length / most) === 0);
    for (const list of ["tickvals", "ticktext"]) xaxis[list] &&= kept.map((n) => xaxis[list][n]);
  } else if (typeof xaxis.dtick === "number" && xaxis.range) xaxis.dtick *= Math.ceil((xaxis.range[1] - xaxis.range[0]) / xaxis.dtick / most);
  else xaxis.nticks = Math.min(xaxis.nticks ?? most, most);
  for (const trace of data) {
    if (trace.name) trace.name = wrapped(trace.name, 40);
    for (const { colorbar } of [trace, trace.marker ?? {}])
      if (colorbar) Object.assign(colorbar, { orientation: "h", thickness: 9, len: 1, ...(layout.showlegend ? BELOW : ABOVE) });
  }
  if (layout.showlegend) layout.height += 12 * Math.min(12, data.filter((trace) => trace.showlegend !== false).length);
  if (yaxis.scaleanchor) layout.height = Math.min(layout.height, 1.7 * width);
}

// The figure for another width, with the zoom and the hidden series of `panel`, if that shows it.
function asSet(figure, panel, width) {
  const { data, layout } = fitted(figure, width);
  if (onView.get(panel) !== figure) return { data, layout };
  data.forEach((trace, n) => (trace.visible = panel.data[n].visible));
  for (const axis of ["xaxis", "yaxis"])
    if (panel.layout[axis].autorange === false) layout[axis].range = [...panel.layout[axis].range];
  return { data, layout };
}

// A double click goes back to the first view, and from there to the figure's `whole`, if it has one.
function zoomOut(panel) {
  const { layout } = onView.get(panel);
  const atFirst = ["xaxis", "yaxis"].every((axis) => String(panel.layout[axis].range) === String(layout[axis].range));
  const to = (axis) => {
    const range = (atFirst && layout.meta?.whole?.[axis]) || layout[axis].range;
    return range ? { [`${axis}.range`]: [...range] } : { [`${axis}.autorange`]: layout[axis].autorange ?? true };
  };
  Plotly.relayout(panel, { ...to("xaxis"), ...to("yaxis") });
}

async function draw(chart) {
  const [figures] = await Promise.all([figuresOf(chart), library]);
  const holder = chart.querySelector(".panels");
  const before = panelsOf(chart);
  for (const panel of before.slice(figures.length)) Plotly.purge(panel);
  const panels = figures.map((_, n) => before[n] ?? document.createElement("div").appendChild(document.createElement("div")));
  if (panels.length !== before.length || !panels.length)
    holder.replaceChildren(...(panels.length ? panels.map((panel) => panel.parentElement) : ["There is nothing for this choice."]));
  for (const [index, panel] of panels.entries()) {
    const width = Math.max(panel.parentElement.clientWidth, leastWidth(figures[index]));
    if (!panel.parentElement.clientWidth) return drawnFor.delete(chart); // The reader has gone to another tab.
    const { data, layout } = fitted(figures[index], width);
    Object.assign(panel.style, { width: `${width}px`, height: `${layout.height}px` });
    panel.parentElement.classList.toggle("wider", width > panel.parentElement.clientWidth);
    const isNew = !onView.has(panel);
    onView.set(panel, figures[index]);
    await Plotly.react(panel, data, { ...layout, width }, config());
    if (isNew) {
      panel.on("plotly_click", ({ points }) => picked(chart, onView.get(panel).layout.meta ?? {}, points));
      panel.on("plotly_doubleclick", () => zoomOut(panel));
    }
    await breathe();
  }
}

// Under the chart, where a click leads: to a chart of that period, or to the report of each run.
function picked(chart, { rows, leads_to: next }, points) {
  const lines = points.flatMap(({ data, pointNumber }) => {
    const at = Array.isArray(pointNumber) ? pointNumber[1] : pointNumber;
    const run = ABOUT.runs[data.meta?.runs?.[at]];
    if (!run || !ABOUT.command) return [];
    const name = [data.hovertext?.[at] ?? data.x?.[at], data.name].filter(Boolean).map(plain).join(", ");
    return [element("span", `${name}. Its own report:`), element("code", ABOUT.command.replaceAll("{run}", run))];
  });
  for (const target of (next ?? []).map((id) => document.getElementById(id)).filter(Boolean)) {
    const period = target.querySelector("[name=Period]").options[points[0].x - 1].textContent;
    choose("Period", period);
    if (rows) choose("Zone", rows[points[0].y]);
    if (!lines.length) lines.push(`Period ${period}: `);
    lines.push(Object.assign(element("a", titleOf(target)), { href: `#${target.id}` }));
  }
  chart.querySelector(".picked").replaceChildren(...lines);
}

// Draws those of `changed` that are in view and out of date, one at a time. Resolves when all are drawn.
function enqueue(changed) {
  const stateOf = (chart) => `${keyOf(chart)} ${chart.clientWidth}`;
  for (const chart of changed) {
    if (drawnFor.get(chart) === stateOf(chart) || waiting.has(chart) || !chart.clientWidth) continue;
    if (!inView.has(chart)) {
      drawnFor.delete(chart);
      delete chart.dataset.state;
      continue;
    }
    chart.dataset.state = "waiting";
    waiting.add(chart);
    queue = queue.then(async () => {
      waiting.delete(chart);
      drawnFor.set(chart, stateOf(chart));
      try {
        await draw(chart);
        if (!waiting.has(chart)) chart.dataset.state = drawnFor.has(chart) ? "drawn" : "";
      } catch (error) {
        console.error(error);
        chart.querySelector(".panels").replaceChildren(`This chart could not be drawn: ${error}`);
        chart.dataset.state = "failed";
      }
    });
  }
  return queue;
}

const lookout = new IntersectionObserver((changes) => {
  for (const { target, isIntersecting } of changes) inView[isIntersecting ? "add" : "delete"](target);
  enqueue(inView);
}, { rootMargin: "600px 0px" });
for (const chart of charts) lookout.observe(chart);
addEventListener("resize", () => matchMedia("print").matches || enqueue(inView));
