// The page: the verdict and its figures, then the plots that apply, then the study.

const meanings = {
  consistent: "The errors are as large as the filter assumes.",
  overconfident: "The errors are larger than the filter assumes.",
  underconfident: "The errors are smaller than the filter assumes.",
  inconclusive: "No check fails, but that does not yet settle it.",
};

const inDegrees = (value) => (isNumber(value) ? (value * 180) / Math.PI : null);
const interval = (figure) => (isNumber(figure?.low) ? `${short(figure.low)} to ${short(figure.high)}` : null);

function list(parent, lines) {
  if (!lines.length) return;
  const made = element(parent, "ul");
  for (const text of lines) element(made, "li", text);
}

function meaningOf({ checks, verdict }) {
  const failed = (checks ?? []).filter((check) => check.outcome === "failed").length;
  return failed ? `${failed} of ${checks.length} checks failed.` : meanings[verdict];
}

function showVerdict({ name, summary }) {
  element(document.body, "h1", name);
  const work = [summary.sweep && `${summary.sweep.points} points`, summary.hypotheses && `${summary.hypotheses.count} hypotheses`,
    `${summary.runs} run${summary.runs === 1 ? "" : "s"}`].filter(Boolean).join(" × ");
  element(document.body, "p", `${summary.model} · ${work} of ${short(summary.duration)} s · ${summary.failed} failed, ${summary.diverged} diverged · ` +
    `${summary.backend} (${summary.target}), ${summary.precision}, seed ${summary.seed} · kfleet ${summary.version}`, "note");
  const box = element(document.body, "div", "", "verdict " + summary.verdict);
  element(box, "b", summary.verdict);
  const points = Object.entries(summary.sweep?.verdicts ?? {}).filter(([, count]) => count).map(([verdict, count]) => `${count} ${verdict}`);
  element(box, "span", summary.sweep ? `Points: ${points.join(", ")}.` : (summary.tune ? "After tuning. " : "") + meaningOf(summary));
  showChecks(summary);
  showNextSteps(summary);
  const errors = [["Position", summary.position_rmse, "m"], ["Attitude", inDegrees(summary.attitude_rmse), "deg"], ["Map", summary.map?.rmse, "m"]];
  const said = errors.filter(([, value]) => isNumber(value)).map(([what, value, unit]) => `${what} RMSE ${short(value)} ${unit}`);
  if (said.length) element(document.body, "p", said.join(" · "));
  const figures = [["NEES", summary.nees], ["NIS", summary.nis]].filter(([, figure]) => figure);
  if (figures.length) showConsistency(figures);
}

function showConsistency(figures) {
  table(document.body, ["", "mean", "95 % interval", "expected", "verdict"],
    figures.map(([name, figure]) => [name, figure.mean, interval(figure), figure.expected, figure.verdict]));
}

function showStates(result) {
  if (!statesOf(result).length) return;
  element(document.body, "h2", "States and sensors");
  table(document.body, ["state", "unit", "RMSE", "bound", "final estimate", "final σ", "settles [s]", "found"], statesOf(result).map(([name, state]) => {
    const unit = shownUnit(state.unit);
    return [name, unit.name, ...times([state.rmse, state.bound, state.final_estimate, state.final_sigma], unit.factor), state.settle_time,
      isBias(state) ? (state.found === null ? "not judged" : state.found ? "yes" : "no") : ""];
  }));
  const parts = (title, all) => Object.entries(all ?? {}).map(([name, figure]) => [`${title} of ${name}`, figure]);
  const figures = [...parts("NEES", result.summary.nees_by_block), ...parts("NIS", result.summary.nis_by_sensor)];
  if (figures.length) showConsistency(figures);
}

function showSideBySide(title, columns) {
  const ratio = (figure) => (figure ? figure.mean / figure.expected : null);
  const rows = [["verdict", (of) => of.verdict], ["NEES ÷ dof", (of) => ratio(of.nees)], ["NIS ÷ expected", (of) => ratio(of.nis)],
    ["position RMSE [m]", (of) => of.position_rmse], ["attitude RMSE [deg]", (of) => inDegrees(of.attitude_rmse)],
    ["share of readings left out", (of) => of.left_out], ["runs", (of) => of.runs], ["failed", (of) => of.failed], ["diverged", (of) => of.diverged]];
  table(document.body, [title, ...columns.map(([name]) => name)],
    rows.map(([name, value]) => [name, ...columns.map(([, of]) => value(of) ?? null)]).filter((row) => row.slice(1).some((cell) => cell !== null)));
}

function showTuning({ tune, units }) {
  table(document.body, ["tuned", "before", "after"], Object.entries(tune.keys).map(([name, { before, after }]) => {
    const unit = shownUnit(units[name]);
    return [labelled(name, unit.name), before * unit.factor, after * unit.factor];
  }));
  showSideBySide(`not fitted: ${tune.held_out}`, [["before", tune.before], ["after", tune.after]]);
}

function showForms({ rmse_of, unit, points }) {
  element(document.body, "h2", "Filter forms on the same noise");
  const rmse = labelled("RMSE of " + rmse_of, unit);
  const percent = (figure) => figure && { low: 100 * figure.low, high: 100 * figure.high };
  const columns = [["", (point) => point.name], ["verdict", (point) => point.verdict],
    ["NEES", (point) => point.nees], ["change", (point) => interval(point.nees_difference)],
    [rmse, (point) => point.rmse], ["ratio", (point) => interval(point.rmse_ratio)],
    ["diverged or failed [%]", (point) => 100 * point.diverged], ["change", (point) => interval(percent(point.diverged_difference))],
    ["wrong matches a run", (point) => point.wrong_matches], ["change", (point) => interval(point.wrong_matches_difference)],
    ["a step [ns]", (point) => 1e9 * point.seconds_a_step]].filter(([, of]) => points.some((point) => of(point) !== null));
  table(document.body, columns.map(([name]) => name), points.map((point) => columns.map(([, of]) => of(point))));
  element(document.body, "p", "Changes and ratios are 95 % intervals against the first form, paired run by run.", "note");
  plotForms(points, rmse);
}

function showResult(result) {
  showVerdict(result);
  if (result.tuning) showTuning(result.summary);
  if (result.tuning) plotTuning(result);
  if (result.summary.comparison) showForms(result.summary.comparison);
  if (result.summary.smoothed) showSideBySide("", [["filter", result.summary], ["smoother", result.summary.smoothed]]);
  if (result.steps) plotConsistency(result);
  if (result.modes && result.summary.modes) plotModes(result);
  if (result.hypotheses) plotHypotheses(result);
  if (result.steps) plotErrors(result);
  plotOutages(result);
  plotBiases(result);
  plotPath(result);
  if (!result.summary.comparison || result.summary.sweep.keys.length > 1) plotSweeps([result]);
  if (result.points) plotHeatMaps(result);
  plotSensitivity(result);
  plotObservability(result);
  plotResponses(result);
  showStates(result);
  if (result.summary.warnings?.length) element(document.body, "h2", "Warnings");
  list(document.body, result.summary.warnings ?? []);
  element(document.body, "h2", "The study");
  element(document.body, "pre", result.study);
}

/** kfleet writes a study as one key to a line. */
function keysIn(study) {
  const keys = new Map();
  let prefix = "";
  for (const text of study.split("\n")) {
    const equals = text.indexOf(" = ");
    if (text.startsWith("[")) prefix = text.slice(1, -1) + ".";
    else if (equals > 0) keys.set(prefix + text.slice(0, equals), text.slice(equals + 3, equals + 63));
  }
  return keys;
}

function showComparison(results) {
  element(document.body, "h1", "Comparison");
  showSideBySide("", results.map((result) => [result.name, result.summary]));
  list(document.body, results.flatMap(({ name, summary }) => (summary.diagnosis ?? []).map((text) => `${name}: ${text}`)));
  plotOverlays(results);
  plotSweeps(results);
  element(document.body, "h2", "Where the studies differ");
  const studies = results.map((result) => keysIn(result.study));
  const rows = [...new Set(studies.flatMap((keys) => [...keys.keys()]))].map((key) => [key, ...studies.map((keys) => keys.get(key))]);
  table(document.body, ["key", ...results.map((result) => result.name)], rows.filter((row) => new Set(row.slice(1)).size > 1));
}

/** For a kind of study that has no plots. */
function showText({ name, text }) {
  element(document.body, "h1", name);
  element(document.body, "pre", text, "whole");
}

const allResults = JSON.parse(document.getElementById("results").textContent);
document.title = "kfleet: " + allResults.map((result) => result.name).join(", ");
if (canPlot) {
  Chart.defaults.font.family = "system-ui, sans-serif";
  Chart.defaults.locale = "en-US";
} else {
  element(document.body, "p", "This kfleet was built without Chart.js, so the report has no plots.", "note");
}
if (allResults[0].allan) showAllan(allResults[0]);
else if (allResults[0].budget) showBudget(allResults[0]);
else if (allResults.length === 1 && allResults[0].summary.backends) showBench(allResults[0]);
else if ("text" in allResults[0]) showText(allResults[0]);
else if (allResults.length === 1) showResult(allResults[0]);
else showComparison(allResults);
document.body.dataset.drawn = "whole";
