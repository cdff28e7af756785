// Draws each figure, and keeps all those that share an axis on the same stretch of it.
const plots = [...document.querySelectorAll(".plot")];
const options = { responsive: true, displaylogo: false, modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]] };
let following = false;

async function follow(leader, change) {
  const moved = Object.keys(change).some((key) => key.startsWith("xaxis."));
  if (following || !moved || !leader.dataset.axis) return;
  following = true;
  const others = plots.filter((plot) => plot !== leader && plot.dataset.axis === leader.dataset.axis);
  const range = leader.layout.xaxis.range;
  await Promise.all(others.map((plot) => Plotly.relayout(plot, { "xaxis.range": [...range] })));
  following = false;
}

for (const plot of plots) {
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  layout.font = { family: "system-ui, sans-serif", color: getComputedStyle(plot).color };
  // A swipe must scroll the page, so on a touch screen a plot is dragged only after a tap on its tools.
  if (navigator.maxTouchPoints) layout.dragmode = false;
  Plotly.newPlot(plot, data, layout, options).then(() =>
    plot.on("plotly_relayout", (change) => follow(plot, change)),
  );
}
