"use strict";
const [AT_ONCE, NARROW, FEW_TOWNS] = [50, 500, 4];
const rows = [...document.querySelectorAll("#ranking tbody tr")];
const [search, more, shown, map] = ["search", "more", "shown", "map"].map((id) => document.getElementById(id));
const view = {rows, most: AT_ONCE};

function drawTable() {
  const visible = new Set(view.rows.slice(0, view.most));
  for (const row of rows) row.hidden = !visible.has(row);
  more.hidden = visible.size === view.rows.length;
  shown.textContent = visible.size ? `${visible.size} of ${view.rows.length.toLocaleString("en")} shown` : "No building matches.";
}

// Plotly reads its labels as markup.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;");

// On a phone, the degrees, the scale of shaking and most names would crowd out the buildings.
function makeRoom({data, layout}) {
  for (const axis of [layout.xaxis, layout.yaxis]) Object.assign(axis, {showticklabels: false, ticks: ""});
  for (const trace of data) trace.showscale = false;
  layout.annotations = layout.annotations.slice(0, FEW_TOWNS);
  layout.margin = {l: 1, r: 1, t: 1, b: 1};
}

function drawMap() {
  if (!map) return null;
  const {figure, colors, word} = JSON.parse(document.getElementById("map-data").textContent);
  const traces = colors.map((color, at) => {
    const own = view.rows.filter((row) => Number(row.dataset.class) === at + 1);
    return {
      type: "scatter", mode: "markers", name: `${word} ${at + 1}`, hoverinfo: "text", showlegend: true,
      x: own.map((row) => Number(row.dataset.east)), y: own.map((row) => Number(row.dataset.north)),
      customdata: own.map((row) => row.sectionRowIndex),
      text: own.map((row) => `Rank ${row.cells[0].textContent}: ${asText(row.querySelector("b").textContent)}`),
      marker: {color, size: (rows.length > 300 ? 6 : 10) * (at < 2 ? 1.3 : 1), line: {color: "#fff", width: 1}},
    };
  });
  Object.assign(figure.layout.legend, {traceorder: "reversed", itemsizing: "constant"});
  if (map.clientWidth < NARROW) makeRoom(figure);
  // The most urgent are drawn last, and so on top.
  const data = [...figure.data, ...traces.filter((trace) => trace.x.length).reverse()];
  return Plotly.react(map, data, figure.layout, {responsive: true, displayModeBar: false, doubleClick: "reset"});
}

function goTo(row) {
  view.most = Math.max(view.most, view.rows.indexOf(row) + 1);
  drawTable();
  row.focus();
}

if (rows.length) {
  let typing;
  search.oninput = () => {
    const words = search.value.toLowerCase().split(/\s+/);
    view.rows = rows.filter((row) => words.every((word) => row.cells[1].textContent.toLowerCase().includes(word)));
    drawTable();
    clearTimeout(typing);
    typing = setTimeout(drawMap, 200);
  };
  more.onclick = () => {
    const next = view.rows[view.most];
    view.most += AT_ONCE;
    goTo(next);
  };
  drawTable();
  drawMap()?.then(() => map.on("plotly_click", ({points: [{customdata}]}) => rows[customdata] && goTo(rows[customdata])));
}
