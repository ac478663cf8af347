// Reads the figures that the page carries, and fills in its sections.

// The figures are for each input. The page gives them for each of the report's unit.
function changeUnit(report) {
  const units = report.unit.per_input;
  report.throughput *= units;
  report.predicted &&= report.predicted * units;
  for (const advice of report.advice) advice.throughput *= units;
  for (const task of report.tasks) task.seconds &&= task.seconds / units;
  for (const stream of report.streams) stream[2] /= units;
  report.counted = report.inputs * units;
  report.loops = units !== 1;
  report.unit = report.unit.name;
}

function readReport() {
  const report = JSON.parse(find("#report").textContent);
  changeUnit(report);
  const moves = groupBy(report.moves, (move) => move.task);
  report.weighed = report.tasks.some((task) => task.seconds !== null);
  for (const task of report.tasks) {
    task.isLimit = task.name === report.limit.task;
    task.moves = moves.get(task.name)?.length;
  }
  for (const [from, to, bytes] of report.streams) {
    report.tasks[from].bytesOut = (report.tasks[from].bytesOut ?? 0) + bytes;
    report.tasks[to].bytesIn = (report.tasks[to].bytesIn ?? 0) + bytes;
  }
  return report;
}

function showVerdict(report) {
  if (report.program) document.title = `${report.program}: ${document.title}`;
  find("#run").append([
    report.program,
    `${counted(report.inputs, "input")} in ${time(report.seconds)}`,
    report.loops && counted(Math.round(report.counted), report.unit),
    `${counted(report.tasks.length, "task")} on ${counted(report.nodes.length, "node")}`,
  ].filter(Boolean).join(" · "));
  find("#verdict").append(report.limit.sentence);
  find("#remedy").append(report.advice[0]?.sentence ?? "");
  fill(find("#caveats"), {}, report.caveats.map((caveat) => html("li", {}, caveat)));
}

function showReport(report) {
  showVerdict(report);
  find("#net").hidden = find("#tasks").hidden = !report.tasks.length;
  if (report.tasks.length) {
    const table = new TaskTable(report);
    showNet(report, (tasks) => table.reveal(tasks));
  }
  showAdvice(report);
  showTimeline(report);
  showLoad(report);
  showLatency(report);
}

showReport(readReport());
