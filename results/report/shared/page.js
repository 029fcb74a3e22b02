// Draws the charts one at a time, nearest to the screen first. A chart's data is gzipped JSON.
"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false, // Plotly would offer to upload the data
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "autoScale2d", "resetScale2d"]],
  toImageButtonOptions: { scale: 2 },
};
const AXIS = { automargin: true, gridcolor: "#e8eaed", zerolinecolor: "#9aa0a6", title: { standoff: 8 } };
const TEMPLATE = {
  layout: {
    font: { family: getComputedStyle(document.body).fontFamily, size: 13, color: "#202124" },
    margin: { l: 64, r: 16, t: 30, b: 48 },
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    hoverlabel: { namelength: -1 },
    xaxis: AXIS,
    yaxis: AXIS,
  },
};

const charts = [...document.querySelectorAll(".chart")];
const waiting = new Set();
const unpacked = new Map();
let drawing = false;

// Lets the browser paint and answer the reader between two figures.
const breathe = () => new Promise((resume) => setTimeout(resume));

function viewsOf(chart) {
  if (!unpacked.has(chart)) {
    const text = atob(chart.querySelector("script").textContent);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
    unpacked.set(chart, new Response(stream).json());
  }
  return unpacked.get(chart);
}

async function draw(chart) {
  const views = await viewsOf(chart);
  const figures = views[[...chart.querySelectorAll("select")].map((menu) => menu.selectedIndex).join()] ?? [];
  const holder = chart.querySelector(".panels");
  for (const panel of holder.children) Plotly.purge(panel);
  const panels = figures.map(({ layout }) => {
    const panel = document.createElement("div");
    panel.style.height = `${layout.height}px`;
    return panel;
  });
  holder.replaceChildren(...(panels.length ? panels : ["There is nothing for this choice."]));
  for (const [index, figure] of figures.entries()) {
    // Plotly writes the reader's zoom into what it is given.
    const { data, layout } = structuredClone(figure);
    await Plotly.newPlot(panels[index], data, { ...layout, template: TEMPLATE }, CONFIG);
    await breathe();
  }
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

enqueue(charts);
