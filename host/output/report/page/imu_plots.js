// Drift in GNSS outages, and an IMU's Allan deviation.

function plotOutages({ summary, plots }) {
  const truth = summary.runs > 1 ? "The error is the RMS over the runs." : "The error is against the fixes that were withheld, or a simulation's truth.";
  const grid = section("Outages", truth + " In a consistent filter it is about as large as σ.");
  for (const { from, time, error, sigma } of plots.outages ?? []) {
    chart(grid, `From ${short(from, 6)} s`, axis("time without fixes [s]", { min: 0 }), axis("horizontal error [m]", { min: 0 }),
      [line("error", time, error, palette[1]), line("σ", time, sigma, palette[0], dashed)]);
  }
}

function plotAllan(grid, name, unit, curves, terms) {
  const sets = curves.axes.flatMap(({ deviation, low, high }, i) => {
    const fitted = curves.tau.map((tau) => Math.hypot(terms.noise_density[i] / Math.sqrt(tau), 0.664 * terms.fitted_instability[i], terms.fitted_walk[i] * Math.sqrt(tau / 3)));
    const bars = curves.tau.map((tau, k) => line("95 %", [tau, tau], [low[k], high[k]], colourOf(i) + "80", { unlisted: true, borderWidth: 1 }));
    return [line("xyz"[i], curves.tau, deviation, colourOf(i)), line("fit", curves.tau, fitted, colourOf(i), { ...dashed, unlisted: true }), ...bars];
  });
  chart(grid, name, axis("averaging time [s]", logIf(true)), axis(labelled("Allan deviation", unit), logIf(true)), sets);
}

function showAllan({ name, summary, allan }) {
  element(document.body, "h1", name);
  element(document.body, "p", `${summary.rows} rows at ${short(summary.rate)} Hz, over ${short(summary.duration)} s · kfleet ${summary.version}`, "note");
  list(document.body, summary.warnings);
  const sensors = [["gyro", "rad/s"], ["accel", "m/s²"]].filter(([sensor]) => summary[sensor]);
  const terms = [["noise_density", "/√Hz"], ["bias_instability", ""], ["bias_walk", "/√s"]];
  table(document.body, ["", "x", "y", "z"], sensors.flatMap(([sensor, unit]) => terms.map(([term, per]) => [labelled(`${sensor} ${term}`, unit + per),
    ...summary[sensor][term].map((value, i) => (summary[sensor].too_short[term][i] ? "under " : "") + short(value, 3))])));
  const grid = section("Allan deviation", "Overlapping, with bars that hold at least 95 %. The dashed lines are the fits.", "wide");
  for (const [sensor, unit] of sensors) plotAllan(grid, sensor, unit, allan[sensor], summary[sensor]);
}
