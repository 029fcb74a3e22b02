// Lays two heat maps of another chart over each other, as lines. `plots.py` does the same in Python.
const asLabel = (text) => element("p", text).innerHTML;

function overlaid(chart) {
  const source = document.getElementById(chart.dataset.source);
  const views = atHand.get(source);
  const [place, , , show] = [...chart.querySelectorAll("select")].map((menu) => menu.selectedIndex);
  const [, compared, baseline] = choicesOf(chart).map(([, entry]) => entry);
  const variants = [...source.querySelectorAll("select")[1].options].map((option) => option.textContent);
  const maps = [baseline, compared].map((name) => views[[place, variants.indexOf(name)]]?.[0]);
  if (!maps.every(Boolean)) return [];

  const heats = maps.map((map) => map.data[0]);
  const { x: days, y0, dy } = heats[0];
  const dated = maps[0].layout.xaxis.type === "date";
  const [x, hovertext, dayOf, before, after] = [[], [], [], [], []];
  days.forEach((day, d) => {
    const length = Math.max(1, heats[0].z.filter((_, s) => heats.some(({ z }) => z[s][d] !== null)).length);
    for (let s = 0; s < length; s++) {
      const at = d + (s + 0.5) / length;
      x.push(dated ? new Date(Date.parse(days[0]) + at * 864e5).toISOString().slice(0, 19) : at);
      hovertext.push(`${day}, around ${+(y0 + s * dy).toFixed(3)} h`);
      dayOf.push(d);
      before.push(heats[0].z[s][d]);
      after.push(heats[1].z[s][d]);
    }
  });
  const less = (value, n) => (value === null || before[n] === null ? null : +(value - before[n]).toFixed(9));
  const series = show
    ? [[`${compared} less ${baseline}`, after.map(less), heats[1]]]
    : [[baseline, before, heats[0]], [compared, after, heats[1]]];
  const data = series.map(([name, y, heat], n) => ({
    type: "scatter",
    mode: "lines",
    name: asLabel(name),
    x,
    y,
    hovertext,
    hovertemplate: "%{hovertext}: %{y:,.2f} €/MWh",
    yhoverformat: ",.2~f",
    // The baseline is a broad, pale band, so that it shows where the other line lies on it.
    line: n + 1 < series.length ? { color: "#f2c14e", width: 4 } : { color: ABOUT.template.layout.colorway[0], width: 1 },
    meta: { runs: dayOf.map((d) => heat.meta.runs[d]) },
  }));
  const named = [...days.keys()].filter((d) => d % (1 + Math.floor(days.length / 12)) === 0);
  const ticks = { tickvals: named.map((d) => d + 0.5), ticktext: named.map((d) => days[d]) };
  const xaxis = { title: maps[0].layout.xaxis.title, ...(dated ? { type: "date" } : ticks) };
  const yaxis = { title: { text: `${show ? "Difference" : "Final price"}, €/MWh` } };
  return [{ data, layout: { xaxis, yaxis, height: 380, showlegend: true } }];
}
