// The back ends' rates by the size of a batch.

function showBench({ name, summary }) {
  element(document.body, "h1", name);
  element(document.body, "p", `${summary.model} · runs of ${short(summary.duration)} s on ${summary.threads} threads · kfleet ${summary.version}`, "note");
  list(document.body, [...summary.findings, ...summary.warnings]);
  const grid = section("Speed", "Each back end on the same runs, with their noise and statistics. A command also pays for the GPU's start.", "wide");
  for (const precision of ["f64", "f32"]) {
    const sets = ["cpu", "cuda"].flatMap((backend, index) => {
      const rows = summary.backends.filter((row) => row.backend === backend && row.precision === precision);
      const runs = rows.map((row) => row.runs);
      const rates = (start) => rows.map((row) => (row.steps_per_second * row.seconds) / (row.seconds + start));
      const own = line(backend, runs, rates(0), colourOf(index), { pointRadius: 2.5 });
      return backend === "cpu" ? [own] : [own, line("cuda, with its start", runs, rates(summary.gpu_start), colourOf(index), dashed)];
    });
    const from = summary.gpu_wins_from[precision];
    if (from) sets.push(line("the GPU wins from here", [from, from], extent(sets.flatMap((set) => set.data.map((point) => point.y))), dark, dashed));
    chart(grid, precision, axis("runs", logIf(true)), axis("steps a second", logIf(true)), sets);
  }
  const columns = ["backend", "precision", "runs", "seconds", "steps_per_second", "difference"];
  table(document.body, columns.map((column) => column.replaceAll("_", " ")), summary.backends.map((row) => columns.map((column) => row[column])));
}
