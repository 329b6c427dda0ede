// What happens over time, and where.

/** Seconds from the start. A log's tables are in its own clock, and end with the run. */
function secondsOf(result, name) {
  const all = result[name].columns.time;
  const origin = all[all.length - 1] - result.summary.duration;
  return all.map((time) => Math.round((time - origin) * 1e6) / 1e6);
}

const timeAxis = (results) => axis("time [s]", { min: 0, max: Math.max(...results.map((result) => result.summary.duration)) });
const thinned = (data) => (data && data.shown < data.rows ? ` ${data.shown} of ${data.rows} rows are drawn.` : "");
const enveloped = (data) => (data.shown < data.rows ? ` Of ${data.rows} rows, the least and the greatest of each short span are drawn.` : "");
const statesOf = (result) => Object.entries(result.summary.states ?? {});
const isBias = (state) => "found" in state;

/** Limits that show how a series settles, and leave out a wide start. */
function settledLimits(series) {
  const late = series.flatMap((values) => values.slice(Math.floor(values.length / 12)));
  const [low, high] = extent(late);
  return low < high ? { min: low - 0.15 * (high - low), max: high + 0.15 * (high - low) } : {};
}

function plotConsistency(result) {
  const grid = section("Consistency", "A consistent filter's mean over the runs lies in the band 95 % of the time." + enveloped(result.steps), "wide");
  const columns = result.steps.columns;
  const time = secondsOf(result, "steps");
  for (const name of ["nees", "nis"].filter((each) => hasNumbers(columns[each]))) {
    const title = name.toUpperCase();
    const isFar = spansDecades([...columns[name], ...columns[name + "_high"]], 100);
    chart(grid, title, timeAxis([result]), axis(labelled("mean " + title), logIf(isFar)),
      [line("mean", time, columns[name], palette[0]), ...band("95 % band", time, columns[name + "_low"], columns[name + "_high"], palette[2])]);
  }
  if (columns.diverged?.some(Boolean)) {
    chart(grid, "Diverged", timeAxis([result]), axis("runs [count]"), [line("diverged", time, columns.diverged, palette[6])]);
  }
  const each = (result.runs?.columns.nees ?? []).filter(isNumber).sort((a, b) => a - b);
  if (each.length >= 20 && result.summary.diverged > 0) {
    chart(grid, `NEES of the first ${each.length} runs`, axis(labelled("a run's mean NEES"), logIf(spansDecades(each))), axis("runs below [%]"),
      [line("runs", each, each.map((_, i) => (100 * (i + 1)) / each.length), palette[0])]);
  }
}

function plotErrors(result) {
  const grid = section("Errors", "The band is the filter's own ±3σ. In a consistent filter, three times the RMSE runs along its edge.");
  const columns = result.steps.columns;
  const time = secondsOf(result, "steps");
  const run = result.plots.run ?? {};
  for (const [name, state] of statesOf(result)) {
    const unit = shownUnit(state.unit);
    const of = (suffix, factor = 1) => times(columns[name + suffix] ?? [], unit.factor * factor);
    const many = result.summary.runs > 1;
    const own = times(run[name + "_error"] ?? [], unit.factor);
    const sets = many
      ? [line("3 × RMSE", time, of("_rmse", 3), palette[1]), line("mean", time, of("_error"), dark),
        line("one run", run.time ?? [], own, palette[0], { borderWidth: 0.8 })]
      : [line("error", time, of("_error"), palette[0])];
    const limits = settledLimits([of("_sigma", 3), of("_sigma", -3), of("_error"), ...(many ? [of("_rmse", 3), own] : [])]);
    chart(grid, name, timeAxis([result]), axis(labelled("error", unit.name), limits),
      [...sets, ...band("±3σ", time, of("_sigma", -3), of("_sigma", 3), palette[0])]);
  }
}

function plotBiases(result) {
  const grid = section("Biases", "One run's estimates, with their ±3σ.");
  const run = result.plots.run ?? {};
  for (const [name, state] of statesOf(result).filter(([each, state]) => isBias(state) && hasNumbers(run[each]))) {
    const unit = shownUnit(state.unit);
    const beside = (suffix, factor) => run[name].map((value, i) => {
      const offset = run[name + suffix][i];
      return isNumber(value) && isNumber(offset) ? (value + factor * offset) * unit.factor : null;
    });
    const [low, high, truth] = [beside("_sigma", -3), beside("_sigma", 3), beside("_error", -1)];
    chart(grid, name, timeAxis([result]), axis(labelled("bias", unit.name), settledLimits([low, high, truth])),
      [line("estimate", run.time, times(run[name], unit.factor), palette[0]), line("truth", run.time, truth, dark, dashed),
        ...band("±3σ", run.time, low, high, palette[0])]);
  }
}

function ellipsePlugin(ellipses) {
  return {
    afterDatasetsDraw({ ctx, chartArea, scales: { x, y } }) {
      ctx.save();
      ctx.beginPath();
      ctx.rect(chartArea.left, chartArea.top, chartArea.width, chartArea.height);
      ctx.clip();
      for (const { at, xx, xy, yy, colour } of ellipses) {
        const a = Math.sqrt(xx);
        const b = a > 0 ? xy / a : 0;
        const c = Math.sqrt(Math.max(0, yy - b * b));
        ctx.beginPath();
        for (let turn = 0; turn <= 32; turn++) {
          const [u, v] = [Math.cos((turn * Math.PI) / 16), Math.sin((turn * Math.PI) / 16)];
          ctx.lineTo(x.getPixelForValue(at[0] + a * u), y.getPixelForValue(at[1] + b * u + c * v));
        }
        ctx.strokeStyle = colour;
        ctx.stroke();
      }
      ctx.restore();
    },
  };
}

function plotPlane(title, note, sets, spreads) {
  const [xs, ys] = ["x", "y"].map((name) => extent(sets.flatMap((set) => set.data.map((point) => point[name]))));
  const half = 0.56 * Math.max(xs[1] - xs[0], ys[1] - ys[0], 1e-3);
  const around = ([low, high]) => ({ min: (low + high) / 2 - half, max: (low + high) / 2 + half });
  const sizes = spreads.map((each) => 3 * Math.sqrt(Math.max(each.xx, each.yy))).sort((a, b) => a - b);
  const wanted = half / 20 / (sizes[Math.floor(sizes.length * 0.8)] || half);
  const zoom = [1000, 500, 200, 100, 50, 20, 10, 5, 2].find((factor) => factor <= wanted) ?? 1;
  const square = 9 * zoom * zoom;
  const ellipses = spreads.map((each) => ({ ...each, xx: each.xx * square, xy: each.xy * square, yy: each.yy * square }));
  const said = spreads.length ? ` Ellipses are 3σ${zoom > 1 ? `, drawn ${zoom} times too large` : ""}.` : "";
  chart(section(title, note + said, "wide"), "From above", axis("x [m]", around(xs)), axis("y [m]", around(ys)), sets,
    { className: "square", plugins: [ellipsePlugin(ellipses)] });
}

function plotPath({ plots: { plane, run, landmarks }, map }) {
  if (!plane || !hasNumbers(run?.[plane[0]])) return;
  const [x, y] = plane.map((name) => run[name]);
  const truth = plane.map((name) => run[name].map((value, i) => (isNumber(run[name + "_error"][i]) ? value - run[name + "_error"][i] : null)));
  const every = Math.ceil(x.length / 24);
  const spreads = x.map((_, i) => ({ at: [x[i], y[i]], xx: run[plane[0] + "_sigma"][i] ** 2, xy: run.plane_covariance[i],
    yy: run[plane[1] + "_sigma"][i] ** 2, colour: palette[0] })).filter((_, i) => i % every === every - 1);
  const sets = [line("estimate", x, y, palette[0]), line("truth", ...truth, dark, dashed),
    dots("landmarks", landmarks.map((at) => at[0]), landmarks.map((at) => at[1]), dark, { pointStyle: "cross", pointRadius: 5, borderWidth: 1 })];
  if (map) {
    const { x: mx, y: my, x_sigma: sx, y_sigma: sy, kind } = map.columns;
    sets.push(dots("mapped", mx, my.map((value, i) => (kind[i] === "false" ? null : value)), palette[1]),
      dots("false", mx, my.map((value, i) => (kind[i] === "false" ? value : null)), palette[3]));
    mx.forEach((_, i) => spreads.push({ at: [mx[i], my[i]], xx: sx[i] ** 2, xy: 0, yy: sy[i] ** 2, colour: palette[1] }));
  }
  plotPlane(map ? "Path and map" : "Path", "One run." + (map ? " A landmark's ellipse shows its σ along x and y." : ""), sets, spreads);
}

function plotObservability(result) {
  const found = result.summary.observability;
  if (!found) return;
  const grid = section("Observability", `Along the ${found.along}${result.summary.sweep ? ", at the middle of the ranges" : ""}: rank ${found.rank} of ${found.dimension}, frozen rank ${found.frozen_rank}.`, "wide");
  if (result.ranks?.rows) {
    const names = { rank: "since the start", window_rank: "sliding window", stripped_rank: "stripped", frozen_rank: "frozen" };
    const ranks = axis("rank [directions]", { suggestedMin: 0, max: found.dimension + 0.5 });
    ranks.ticks.precision = 0;
    chart(grid, "Ranks over time", timeAxis([result]), ranks, Object.entries(names).map(([name, label], i) =>
      line(label, secondsOf(result, "ranks"), result.ranks.columns[name], colourOf(i), { stepped: true, borderWidth: 1 + 1.8 * i, order: i })));
  }
  const values = found.singular_values.map((value) => Math.max(value, 1e-17));
  const places = values.map((_, i) => i + 1);
  const counted = axis("direction [number]");
  counted.ticks.precision = 0;
  chart(grid, "Singular values", counted, axis(labelled("share of the largest"), logIf(true)),
    [dots("singular value", places, values, palette[0], { pointRadius: 4 }), line("threshold", places, places.map(() => 1e-7), dark, dashed)]);
}

function plotResponses({ plots }) {
  const grid = section("Frequency response", "The filter at the end of a run, in continuous time. F leads from a reading to the " +
    "filter's estimate of it, and 1 − F from what the inputs predict. The spectra are of the two noises that it blends.");
  const frequency = () => axis("frequency [Hz]", logIf(true));
  for (const row of plots.responses ?? []) {
    const decibels = (gains) => gains.map((gain) => (gain > 0 ? 20 * Math.log10(gain) : null));
    const unit = shownUnit(row.unit);
    chart(grid, row.name, frequency(), axis("gain [dB]"),
      [line("F", row.frequency, decibels(row.from_sensor), palette[0]), line("1 − F", row.frequency, decibels(row.from_inputs), palette[1])]);
    chart(grid, row.name + ": noise spectra", frequency(), axis(`density [${unit.name}/√Hz]`, logIf(true)),
      [line("sensor", row.frequency, row.frequency.map(() => row.sensor_noise * unit.factor), palette[0]),
        line("integrated inputs", row.frequency, times(row.drift, unit.factor), palette[1])]);
  }
}

function plotOverlays(all) {
  const results = all.filter((result) => result.steps);
  const overlay = (grid, title, label, seriesOf, more = []) => {
    const sets = results.flatMap((result) => seriesOf(result.steps.columns).map(([values, style]) =>
      line(result.name, secondsOf(result, "steps"), values ?? [], colourOf(all.indexOf(result)), style)));
    const values = sets.flatMap((set) => set.data.map((point) => point.y));
    if (values.length) chart(grid, title, timeAxis(results), axis(label, logIf(spansDecades(values, 20))), [...sets, ...more]);
  };
  const consistency = section("Consistency", "Each mean over its expected value: a consistent filter lies at 1.", "wide");
  for (const name of ["nees", "nis"]) {
    const expected = (columns) => results.find((result) => result.steps.columns === columns).summary[name]?.expected;
    overlay(consistency, name.toUpperCase(), labelled("mean ÷ expected"), (columns) => (expected(columns) ? [[times(columns[name], 1 / expected(columns))]] : []));
  }
  const errors = section("Errors", "Solid lines are the RMSE, and dashed ones the filter's own σ.");
  for (const [name, state] of new Map(results.flatMap(statesOf))) {
    const unit = shownUnit(state.unit);
    const of = (columns, suffix) => times(columns[name + suffix] ?? [], unit.factor);
    overlay(errors, name, labelled("RMSE and σ", unit.name), (columns) =>
      [[of(columns, "_rmse")], [of(columns, "_sigma"), { ...dashed, unlisted: hasNumbers(of(columns, "_rmse")) }]]);
  }
  const paths = all.filter(({ plots }) => plots.plane && hasNumbers(plots.run[plots.plane[0]]))
    .map((result) => line(result.name, ...result.plots.plane.map((name) => result.plots.run[name]), colourOf(all.indexOf(result))));
  if (paths.length) plotPlane("Paths", "One run of each.", paths, []);
}
