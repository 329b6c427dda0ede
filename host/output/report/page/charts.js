// Elements, numbers and charts. Text from a result only ever goes into textContent or a canvas.

const palette = ["#1f68b0", "#d9622b", "#1b7f4b", "#8e44ad", "#b8860b", "#17a2b8", "#c0392b", "#5b6675",
  "#e377c2", "#6b8e23", "#000080", "#8c564b"];
const dark = "#1d2530";
const colourOf = (index) => palette[index % palette.length];
const isNumber = (value) => typeof value === "number";

function element(parent, tag, text = "", className = "") {
  const made = parent.appendChild(document.createElement(tag));
  made.textContent = text;
  made.className = className;
  return made;
}

function short(value, digits = 4) {
  if (!isNumber(value)) return value ?? "–";
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e10) return String(value);
  const cut = Number(value.toPrecision(digits));
  return size < 1e-4 || size >= 1e10 ? cut.toExponential() : String(cut);
}

/** Angles are shown in degrees. */
function shownUnit(unit = "") {
  return unit.startsWith("rad") ? { name: "deg" + unit.slice(3), factor: 180 / Math.PI } : { name: unit, factor: 1 };
}

const labelled = (name, unit) => `${name} [${unit || "1"}]`;
const times = (values, factor) => values.map((value) => (isNumber(value) ? value * factor : value));
const hasNumbers = (values) => Boolean(values?.some(isNumber));
const extent = (values) => values.filter(isNumber).reduce(([a, b], v) => [Math.min(a, v), Math.max(b, v)], [Infinity, -Infinity]);

function spansDecades(values, ratio = 50) {
  const [low, high] = extent(values);
  return low > 0 && high > ratio * low;
}

function table(parent, head, rows) {
  const made = element(element(parent, "div", "", "table"), "table");
  [head, ...rows].forEach((cells, index) => {
    const row = element(made, "tr");
    for (const cell of cells) element(row, index ? "td" : "th", short(cell), Object.hasOwn(meanings, cell) ? cell : "");
  });
}

/** Returns a function that gives the section's grid, so that a section without plots never appears. */
function section(title, note, className = "") {
  let grid;
  return () => {
    if (grid) return grid;
    element(document.body, "h2", title);
    element(document.body, "p", note, "note");
    return (grid = element(document.body, "div", "", "plots " + className));
  };
}

const pairs = (x, y) => x.map((value, i) => ({ x: value, y: y[i] })).filter((point) => point.x !== null && isNumber(point.y));

function line(label, x, y, colour, more = {}) {
  return { label, data: pairs(x, y), showLine: true, pointRadius: 0, borderWidth: 1.5, borderColor: colour,
    backgroundColor: colour, ...more };
}

const dots = (label, x, y, colour, more = {}) => line(label, x, y, colour, { showLine: false, pointRadius: 2.5, borderWidth: 0, ...more });
const dashed = { borderDash: [5, 4], borderWidth: 1.2 };

function band(label, x, low, high, colour) {
  const style = { borderWidth: 0, order: 1 };
  return [line(label, x, low, colour + "30", { ...style, unlisted: true }), line(label, x, high, colour + "30", { ...style, fill: "-1" })];
}

function axis(title, more = {}) {
  const ticks = { maxTicksLimit: 8, maxRotation: 0, includeBounds: false };
  if (more.type === "logarithmic") {
    more.afterBuildTicks = (scale) => {
      const leading = (tick) => Math.round(tick.value / 10 ** Math.floor(Math.log10(tick.value) + 1e-9));
      const decades = Math.log10(scale.max / scale.min);
      scale.ticks = scale.ticks.filter((tick) => tick.value >= scale.min && tick.value <= scale.max);
      if (decades > 1) scale.ticks = scale.ticks.filter((tick) => (decades > 2.5 ? [1] : [1, 2, 5]).includes(leading(tick)));
    };
  }
  if (more.type !== "category") ticks.callback = (value) => short(value, 9);
  return { type: "linear", title: { display: true, text: title }, grid: { color: "#edf0f3" }, ticks, ...more };
}

const logIf = (condition) => (condition ? { type: "logarithmic" } : {});

const canPlot = typeof Chart !== "undefined";

function chart(grid, title, x, y, datasets, { type = "scatter", options = {}, plugins = [], className = "", hover } = {}) {
  if (!canPlot) return;
  const figure = element(grid(), "figure", "", className);
  element(figure, "figcaption", title);
  const canvas = element(element(figure, "div", "", "canvas"), "canvas");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", title);
  const sets = datasets.filter((set) => set.data.length);
  const values = ({ dataset, raw }) => `${dataset.label}: ${short(raw.y, 6)} at ${short(raw.x, 6)}`;
  new Chart(canvas, { type, data: { datasets: sets }, plugins, options: {
    animation: false, maintainAspectRatio: false, scales: { x, y },
    interaction: { mode: "nearest", intersect: false },
    plugins: {
      legend: { display: sets.length > 1, labels: { boxWidth: 14, boxHeight: 6, filter: (item) => !sets[item.datasetIndex].unlisted,
        generateLabels: (drawn) => Chart.defaults.plugins.legend.labels.generateLabels(drawn).map((item) => ({ ...item, lineWidth: 0 })) } },
      tooltip: { callbacks: { title: () => "", label: hover ?? values } },
    },
    ...options,
  } });
  return figure;
}
