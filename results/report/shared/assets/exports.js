// Saves a chart's pictures and its data.

// Each panel as the reader has zoomed it, under its title, the menus' entries and the credit.
async function savePicture(panel) {
  const chart = panel.closest(".chart");
  const { data, layout } = asSet(onView.get(panel), panel, Infinity);
  const below = [viewOf(chart), ABOUT.credit].filter(Boolean).map((line) => wrapped(asLabel(line), 140)).join("<br>");
  const room = 44 + 18 * below.split("<br>").length;
  const title = { text: asLabel(titleOf(chart)), subtitle: { text: below } };
  layout.title = { ...title, x: 0.01, y: 1, yanchor: "top", pad: { t: 14 } };
  const top = room + (layout.showlegend ? 20 + 20 * Math.ceil(data.length / 4) : 10);
  layout.margin = { ...layout.margin, t: top };
  const size = { width: 1000, height: (layout.height += top) };
  const panels = panelsOf(chart);
  const ending = `${panels.length > 1 ? `_${panels.indexOf(panel) + 1}` : ""}.png`;
  save(chart, await Plotly.toImage({ data, layout }, { format: "png", scale: 2, ...size }), ending);
}

// A row for each point, bar or cell on view. The columns are named by the axes, so they carry the units.
async function saveData(chart) {
  const records = [];
  for (const { data, layout } of await figuresOf(chart)) {
    const rows = layout.meta?.rows;
    const starts = layout.xaxis.labelalias; // a period's label has its clock time on a second line
    const [across, up] = [starts ? "Period" : plain(layout.xaxis.title?.text || "x"), rows ? "Name" : plain(layout.yaxis.title?.text || "y")];
    const text = (value) => (typeof value === "string" ? plain(value) : value);
    for (const trace of data) {
      const at = (axis, n) => trace[axis]?.[n] ?? (trace[axis] ? null : (trace[`${axis}0`] ?? 0) + n * (trace.type === "box" ? 0 : (trace[`d${axis}`] ?? 1)));
      const series = trace.name ? { Series: plain(trace.name) } : {};
      const [xs, ys] = [new Map(), new Map()];
      const once = (known, axis, n) => known.get(n) ?? known.set(n, text(at(axis, n))).get(n);
      const start = (i) => starts && { Start: starts[at("x", i)]?.split("<br>")[1] };
      const place = (i, j) => ({ ...series, [up]: rows ? rows[at("y", j)] : once(ys, "y", j), [across]: once(xs, "x", i), ...start(i) });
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

for (const chart of charts)
  onAction(chart, {
    csv: () => saveData(chart),
    png: async () => {
      await enqueue([]);
      for (const panel of panelsOf(chart)) await savePicture(panel);
    },
  });
