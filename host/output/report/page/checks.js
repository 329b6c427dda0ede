// The table of checks, and what to do next.

const checkTitles = {
  diverged: "Runs that diverged",
  gated: "Readings at the gate",
  mean_error: "Mean error of each state",
  block: "NEES of each block of states",
  sensor: "NIS of each sensor",
  nees_stretch: "NEES in each time window",
  nis_stretch: "NIS in each time window",
  whiteness: "Whiteness of the innovations",
};

/** How near a check has come to its limit, or how far past it. */
function gravityOf({ found, expected }) {
  return expected === 1 ? Math.abs(Math.log(found)) : Math.abs(found);
}

function checkRow(kind, checks) {
  const failed = checks.filter((check) => check.outcome === "failed");
  const worst = (failed.length ? failed : checks).sort((a, b) => gravityOf(b) - gravityOf(a)).slice(0, failed.length ? 3 : 1);
  const outcome = worst[0].outcome;
  const count = checks.length > 1 ? ` (${failed.length || checks.length} of ${checks.length})` : "";
  const lead = !failed.length && checks.length > 1 ? "At worst, " : "";
  return [checkTitles[kind] ?? kind, outcome, count, lead + worst.map((check) => check.finding).join("; ")];
}

function showChecks({ checks }) {
  if (!checks) return;
  const made = element(element(document.body, "div", "", "table"), "table", "", "checks");
  const head = element(made, "tr");
  for (const title of ["check", "outcome", "finding"]) element(head, "th", title);
  for (const kind of new Set(checks.map((check) => check.check))) {
    const [title, outcome, count, finding] = checkRow(kind, checks.filter((check) => check.check === kind));
    const row = element(made, "tr");
    element(row, "td", title);
    element(row, "td", outcome + count, outcome.replace(" ", "-"));
    element(row, "td", finding);
  }
}

function adviceFor(summary) {
  if (summary.tune) return summary.warnings?.length ? "Read the warnings below before you take the tuned values." : "Run tuned.toml for the whole analysis.";
  if (summary.sweep) return "points.csv names the checks that each point has failed. Run a point alone for its diagnosis.";
  if (summary.failed > 0) return "Runs failed: runs.csv says when and how, and --only-run repeats one.";
  if (summary.verdict === "inconclusive") return "No check has failed, but the interval is too wide to pass. Add runs, or take a longer log.";
  if (summary.verdict === "consistent") return "Nothing needs mending. A sweep shows how far a sensor may be off before that changes.";
  return summary.causes?.length ? null : "No one key is known to mend this. kfleet tune fits all noises at once.";
}

function showNextSteps(summary) {
  const box = element(document.body, "div", "", "next");
  element(box, "b", "What to do next");
  const [diagnosis, advice] = [summary.diagnosis ?? [], adviceFor(summary)];
  const isWrong = summary.verdict.endsWith("confident");
  list(box, (isWrong ? [...diagnosis, advice] : [advice, ...diagnosis]).filter(Boolean));
}
