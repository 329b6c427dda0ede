// The error budget.

function plotBudget(grid, name, unit, time, plot, sources) {
  const across = () => axis("time [s]", { min: 0, max: time[time.length - 1] });
  const [real, assumed] = [plot.true, plot.believed].map((values) => times(values, unit.factor));
  chart(grid, name, across(), axis(labelled("RMS error", unit.name), spansDecades([...real, ...assumed]) ? logIf(true) : { min: 0 }),
    [line("true", time, real, palette[1]), line("assumed", time, assumed, palette[0], dashed)]);
  // A share is negative where two constant errors cancel. Those are stacked downwards.
  const [above, below] = [time.map(() => 0), time.map(() => 0)];
  const sets = Object.entries(plot.shares).flatMap(([source, thousandths]) => {
    const from = thousandths.map((share, t) => (share < 0 ? below : above)[t]);
    const to = thousandths.map((share, t) => ((share < 0 ? below : above)[t] += share / 10));
    const colour = colourOf(sources.indexOf(source)) + (sources.indexOf(source) < palette.length ? "d0" : "70");
    return band(source, time, from, to, "#000000").map((set) => ({ ...set, borderColor: colour, backgroundColor: colour }));
  });
  chart(grid, `Sources of ${name}`, across(), axis("share of the mean square [%]", { bounds: "data" }), sets);
}

function showLimits({ requirements, limits, blocks }) {
  element(document.body, "h2", "How good each source must be");
  list(document.body, Object.entries(requirements).map(([name, { most, found, met }]) => {
    const unit = shownUnit(blocks[name].unit);
    return `${name} within ${short(most * unit.factor)} ${unit.name}: ${met ? "met" : "not met"}, with ${short(found * unit.factor)} ${unit.name}`;
  }));
  const said = (limit) => ({ none: "no value of this alone can", any: "no limit to first order" })[limit.outcome] ?? limit.datasheet + (limit.too_nonlinear ? " (too nonlinear to trust)" : "");
  table(document.body, ["key", "the loosest, with the others as they are", "times the study's"], Object.values(limits).map((limit) => [limit.key, said(limit), limit.factor ?? null]));
}

function showBudget({ name, summary, budget }) {
  element(document.body, "h1", name);
  element(document.body, "p", `${summary.model} · the error budget of ${short(summary.duration)} s, checked by ${summary.check.runs} runs · kfleet ${summary.version}`, "note");
  list(document.body, summary.warnings);
  const blocks = Object.entries(summary.blocks);
  const sources = Object.keys(blocks[0]?.[1].run.shares ?? {});
  const figure = (of) => blocks.map(([block, own]) => (isNumber(of(own, block)) ? of(own, block) * shownUnit(own.unit).factor : null));
  table(document.body, ["over the run", ...blocks.map(([block, own]) => labelled(block, shownUnit(own.unit).name))], [
    ["true RMS error", ...figure((own) => own.run.true_sigma)], ["assumed", ...figure((own) => own.run.believed_sigma)],
    ["in the runs", ...figure((_, block) => summary.check.blocks?.[block].rmse)],
    ...sources.map((source) => [source + " [%]", ...blocks.map(([, own]) => Math.round(100 * own.run.shares[source]) + 0)])]);
  if (summary.limits) showLimits(summary);
  const grid = section("Over time", "Each block's error beside what the filter assumes, and the sources' shares of its mean square, stacked.", "wide");
  for (const [block, plot] of Object.entries(budget.blocks)) plotBudget(grid, block, shownUnit(summary.blocks[block].unit), budget.time, plot, sources);
}
