// Sweeps, hypotheses, filter types and tunings.

function keyOf(result, name, values) {
  const unit = shownUnit(result.summary.units?.[name]);
  const isText = !values.every(isNumber);
  const shown = isText ? values.map(String) : times(values, unit.factor);
  const levels = [...new Set(shown)];
  if (!isText) levels.sort((a, b) => a - b);
  const isLog = !isText && spansDecades(levels, 8) && levels[levels.length >> 1] < 0.35 * (levels[0] + levels[levels.length - 1]);
  const label = isText ? name : labelled(name, unit.name);
  return { name, label, values: shown, levels, isText, isLog,
    axis: () => axis(label, isText ? { type: "category", labels: levels, offset: true } : { ...logIf(isLog), bounds: isLog ? "data" : "ticks" }) };
}

/** Each point's cell among at most `most`, and the cells' own values. */
function cellsOf(key, most) {
  const size = Math.ceil(key.levels.length / most);
  const cell = new Map(key.levels.map((level, i) => [level, Math.floor(i / size)]));
  const middles = key.levels.filter((_, i) => i % size === 0).map((_, i) => key.levels[Math.min(i * size + (size >> 1), key.levels.length - 1)]);
  return { of: key.values.map((value) => cell.get(value)), middles };
}

function meansBy(cells, values, count) {
  const sums = Array.from({ length: count }, () => [0, 0]);
  values.forEach((value, i) => {
    if (!isNumber(value)) return;
    sums[cells[i]][0] += value;
    sums[cells[i]][1] += 1;
  });
  return sums.map(([sum, n]) => (n ? sum / n : null));
}

function figuresOf({ points: { columns } }) {
  const ratio = (name, expected) => columns[name].map((value, i) => (isNumber(value) ? value / columns[expected][i] : null));
  return [
    { name: "NEES ÷ dof", values: ratio("nees", "nees_dof"), isRatio: true },
    { name: "NIS ÷ expected", values: ratio("nis", "nis_expected"), isRatio: true },
    { name: "position RMSE", unit: "m", values: columns.position_rmse },
    { name: "attitude RMSE", unit: "deg", values: times(columns.attitude_rmse, 180 / Math.PI) },
    { name: "map RMSE", unit: "m", values: columns.map_rmse },
    { name: "RMSE at the ends of outages", unit: "m", values: columns.outage_rmse },
  ].filter((figure) => hasNumbers(figure.values));
}

const keysOf = (result) => result.summary.sweep.keys.map((name) => keyOf(result, name, result.points.columns[name]));

function curvesOf(result, key, figure, colour) {
  const { of, middles } = cellsOf(key, result.summary.sweep.design === "grid" ? 200 : 16);
  const curve = (label, values, tone) => line(label, middles, meansBy(of, values, middles.length), tone, { pointRadius: middles.length > 40 ? 0 : 3, showLine: !key.isText });
  if (colour) return [curve(result.name, figure.values, colour)];
  const others = keysOf(result).filter((other) => other.name !== key.name);
  if (others.length === 1 && others[0].levels.length <= 8) {
    const [other] = others;
    return other.levels.map((level, i) => curve(i ? short(level) : `${other.label}: ${short(level)}`, figure.values.map((value, row) => (other.values[row] === level ? value : null)), colourOf(i)));
  }
  const every = Math.ceil(figure.values.length / 800);
  const some = figure.values.map((value, i) => (i % every ? null : value));
  return [curve("mean", figure.values, palette[0]), ...(others.length ? [dots("points", key.values, some, "#5b667540", { order: 1 })] : [])];
}

function plotSweeps(all) {
  const results = all.filter((result) => result.points);
  const note = "Several curves are the values of the other key; one curve is the mean over all other keys.";
  const grid = section("Sweep", (all.length > 1 ? "Each curve is the mean over the other keys." : note) + thinned(results[0]?.points));
  for (const [name, key] of [...new Map(results.flatMap(keysOf).map((each) => [each.name, each]))].slice(0, 16)) {
    for (const [title, figure] of new Map(results.flatMap(figuresOf).map((each) => [each.name, each]))) {
      const sets = results.flatMap((result) => {
        const ownKey = keysOf(result).find((each) => each.name === name);
        const own = figuresOf(result).find((each) => each.name === title);
        return ownKey && own ? curvesOf(result, ownKey, own, all.length > 1 && colourOf(all.indexOf(result))) : [];
      });
      const ends = [key.levels[0], key.levels[key.levels.length - 1]];
      if (figure.isRatio) sets.push(line("consistent", ends, [1, 1], dark, dashed));
      const isLog = spansDecades(sets.flatMap((set) => set.data.map((point) => point.y)), 10);
      chart(grid, title, key.axis(), axis(labelled(title, figure.unit), logIf(isLog)), sets);
    }
  }
}

function blend(stops, share) {
  const place = Math.min(0.999, Math.max(0, share || 0)) * (stops.length - 1);
  const [from, to] = stops.slice(Math.floor(place));
  return `rgb(${from.map((value, i) => Math.round(value + (to[i] - value) * (place % 1)))})`;
}

function plotHeatMap(grid, result, across, up, figure) {
  const most = result.summary.sweep.design === "grid" ? 48 : Math.max(2, Math.min(24, Math.floor(Math.sqrt(result.points.shown / 4))));
  const [x, y] = [cellsOf(across, most), cellsOf(up, most)];
  const width = x.middles.length;
  const means = meansBy(x.of.map((cell, i) => y.of[i] * width + cell), figure.values, width * y.middles.length);
  let [low, high] = extent(means.filter((mean) => mean > 0));
  if (figure.isRatio) [low, high] = [Math.min(low, 1 / high, 0.8), Math.max(high, 1 / low, 1.25)];
  const stops = figure.isRatio ? [[31, 104, 176], [245, 245, 240], [192, 57, 43]] : [[253, 231, 37], [33, 145, 140], [68, 1, 84]];
  const data = means.map((mean, i) => ({ x: i % width, y: Math.floor(i / width), mean })).filter((cell) => isNumber(cell.mean));
  const cellAxis = (key, { middles }) => {
    const made = axis(key.label, { min: -0.5, max: middles.length - 0.5, grid: { display: false } });
    Object.assign(made.ticks, { precision: 0, callback: (cell) => (cell in middles ? short(middles[cell], 3) : null) });
    return made;
  };
  const paint = {
    beforeDatasetsDraw({ ctx, scales }) {
      for (const cell of data) {
        const [left, top] = [scales.x.getPixelForValue(cell.x - 0.5), scales.y.getPixelForValue(cell.y + 0.5)];
        ctx.fillStyle = blend(stops, Math.log(cell.mean / low) / Math.log(high / low));
        ctx.fillRect(left, top, scales.x.width / width + 0.5, scales.y.height / y.middles.length + 0.5);
      }
    },
  };
  const hover = ({ raw }) => `${short(raw.mean, 5)} at ${short(x.middles[raw.x])} and ${short(y.middles[raw.y])}`;
  const made = chart(grid, labelled(figure.name, figure.unit), cellAxis(across, x), cellAxis(up, y), [{ data, pointRadius: 0 }], { plugins: [paint], hover });
  const scale = element(made, "div", "", "scale");
  element(scale, "span", short(low, 3));
  element(scale, "i").style.background = `linear-gradient(to right, ${stops.map((stop) => `rgb(${stop})`)})`;
  element(scale, "span", short(high, 3));
}

function plotHeatMaps(result) {
  const grid = section("Heat maps", "Each cell is the mean over the other keys. The colours' scale is logarithmic.", "wide");
  const influence = (key) => Math.max(0, ...Object.values(result.summary.sensitivity ?? {}).map((figure) => figure[key.name].total));
  const keys = keysOf(result).sort((a, b) => influence(b) - influence(a)).slice(0, 3);
  const figures = figuresOf(result);
  keys.forEach((across, i) => keys.slice(i + 1).forEach((up) => {
    for (const isRatio of [true, undefined]) {
      const figure = figures.find((each) => each.isRatio === isRatio);
      if (figure) plotHeatMap(grid, result, across, up, figure);
    }
  }));
}

function plotSensitivity({ summary }) {
  const grid = section("Sensitivity", "Sobol indices: each key's share of a figure's variance, with its 95 % interval.", "wide");
  for (const [figure, keys] of Object.entries(summary.sensitivity ?? {})) {
    const bars = (label, order, colour) => ({ label, backgroundColor: colour,
      data: Object.entries(keys).map(([y, index]) => ({ y, x: index[order], low: index[order + "_low"], high: index[order + "_high"] })) });
    const whiskers = {
      afterDatasetsDraw(drawn) {
        drawn.ctx.fillStyle = dark;
        drawn.data.datasets.forEach((set, s) => drawn.getDatasetMeta(s).data.forEach((bar, i) => {
          const [low, high] = [set.data[i].low, set.data[i].high].map((value) => drawn.scales.x.getPixelForValue(Math.min(1.2, Math.max(-0.1, value))));
          drawn.ctx.fillRect(low, bar.y - 0.75, high - low, 1.5);
        }));
      },
    };
    chart(grid, figure, axis(labelled("share of the variance"), { min: -0.1, max: 1.2 }), { type: "category", labels: Object.keys(keys), grid: { display: false } },
      [bars("alone", "first", palette[0]), bars("with interactions", "total", palette[1])],
      { type: "bar", options: { indexAxis: "y" }, plugins: [whiskers],
        hover: ({ dataset, raw }) => `${dataset.label}: ${short(raw.x, 3)} (${short(raw.low, 3)} to ${short(raw.high, 3)})` });
  }
}

function plotHypotheses(result) {
  const grid = section("Hypotheses", "The first run. All other plots show the bank's mixture." + thinned(result.hypotheses));
  const { columns } = result.weights;
  const time = secondsOf(result, "weights");
  chart(grid, "Effective hypotheses", timeAxis([result]), axis("effective [count]", logIf(spansDecades(columns.effective))), [line("effective", time, columns.effective, palette[0])]);
  for (const name of Object.keys(result.summary.hypotheses.best)) {
    const key = keyOf(result, name, result.hypotheses.columns[name]);
    chart(grid, "Final weights", key.axis(), axis(labelled("weight"), { min: 0 }), [dots("weight", key.values, result.hypotheses.columns.weight, palette[0])]);
    if (key.isText) continue;
    const unit = shownUnit(result.summary.units[name]);
    const edge = (factor) => columns[name].map((mean, i) => (isNumber(mean) ? (mean + factor * columns[name + "_sigma"][i]) * unit.factor : null));
    chart(grid, name, timeAxis([result]), axis(labelled("value", unit.name)), [line("mean", time, edge(0), palette[0]), ...band("±3σ", time, edge(-3), edge(3), palette[0])]);
  }
}

function plotModes(result) {
  const grid = section("Modes", "The probability of each mode of the IMM, as a mean over the runs.", "wide");
  const time = secondsOf(result, "modes");
  chart(grid, "Mode probabilities", timeAxis([result]), axis(labelled("probability"), { min: 0, max: 1 }),
    result.summary.modes.map((mode, i) => line(mode.settings, time, result.modes.columns["mode_" + i], colourOf(i))));
}

function plotForms(points, rmseLabel) {
  const grid = section("Accuracy and consistency", "The best filter type is low, and on the dashed line. A bar is the paired interval of its RMSE.", "wide");
  const ratioOf = (point) => point.nees / point.nees_dof;
  const known = points.filter((point) => isNumber(point.nees) && isNumber(point.rmse));
  const sets = known.map((point, i) => {
    const { mean = 1, low = 1, high = 1 } = point.rmse_ratio ?? {};
    return line(point.name, Array(3).fill(ratioOf(point)), [low / mean, 1, high / mean].map((factor) => factor * point.rmse), colourOf(i), { pointRadius: [0, 5, 0] });
  });
  const heights = sets.flatMap((set) => set.data.map((each) => each.y));
  if (known.length) sets.push(line("consistent", [1, 1], extent(heights), dark, dashed));
  chart(grid, "RMSE against NEES", axis(labelled("NEES ÷ dof"), logIf(spansDecades([1, ...known.map(ratioOf)], 10))), axis(rmseLabel), sets);
}

function plotTuning({ summary: { tune, units }, tuning: { columns } }) {
  const grid = section("Tuning", `The best candidate so far, by ${tune.method}.`);
  for (const name of Object.keys(tune.keys).filter((each) => each in columns)) {
    const unit = shownUnit(units[name]);
    const values = times([tune.keys[name].before, ...columns[name]], unit.factor);
    chart(grid, name, axis("generation [number]", { bounds: "data" }), axis(labelled("value", unit.name), logIf(spansDecades(values, 8))),
      [line("best", values.map((_, i) => i), values, palette[0], { pointRadius: 2 })]);
  }
}
