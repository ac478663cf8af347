// Throughput and busy cores over time, and the moves.

const CHART = {width: 1100, left: 56, right: 14, top: 44, rate: 170, between: 36, cores: 64, bottom: 26};
const MOST_INTERVALS = 100;
const MOST_REMAPPINGS = 200;

// Intervals long enough to hold several inputs, since fewer would draw only noise.
function intervalsOf(report) {
  const {seconds, outputs, work} = report.timeline ?? {};
  const inputs = report.timeline?.[report.loops ? "looped" : "inputs"];
  if (!Array.isArray(seconds) || !Array.isArray(inputs) || !seconds.length)
    return [{start: 0, end: report.seconds, rate: report.counted / report.seconds}];
  const shortest = report.seconds / Math.min(Math.max(report.counted / 40, 12), MOST_INTERVALS);
  const intervals = [];
  let last = {seconds: 0, inputs: 0, outputs: 0, work: 0};
  seconds.forEach((end, i) => {
    const length = end - last.seconds;
    const isLast = i === seconds.length - 1;
    if (!(length > 0) || (!isLast && Math.min(length, 2 * (report.seconds - end)) < shortest)) return;
    intervals.push({start: last.seconds, end, rate: (inputs[i] - last.inputs) / length || 0,
                    finished: ((outputs?.[i] - last.outputs) / outputs?.at(-1)) * (report.inputs / length),
                    cores: (work?.[i] - last.work) / length});
    last = {seconds: end, inputs: inputs[i], outputs: outputs?.[i], work: work?.[i]};
  });
  return intervals;
}

// Moves that were made together, for one reason.
function remappingsOf(report) {
  const remappings = [];
  for (const move of [...report.moves].sort((a, b) => a.at - b.at)) {
    const last = remappings.at(-1);
    if (last && last.at(-1).reason === move.reason && move.at - last.at(-1).at < Math.max(0.1, report.seconds / 50))
      last.push(move);
    else remappings.push([move]);
  }
  return remappings.slice(0, MOST_REMAPPINGS);
}

function describeMoves(moves) {
  const routes = [...groupBy(moves, (move) => `from ${move.from} to ${move.to}`)];
  const names = (some) => (some.length > 3 ? counted(some.length, "task") : some.map((move) => move.task).join(", "));
  const what = routes.length > 2 || new Set(moves.map((move) => move.task)).size < moves.length
    ? counted(moves.length, "move")
    : `moved ${routes.map(([route, some]) => `${names(some)} ${route}`).join(" and ")}`;
  const reason = moves[0].reason ? `: ${moves[0].reason}` : "";
  return `At ${time(moves[0].at)}, ${what}${reason}. Longest pause: ${time(most(moves, (move) => move.pause ?? 0))}.`;
}

// A panel has a title, a top and a height in the drawing, and the value at its top.
function drawPanel(panel, intervals, valueOf, x) {
  const y = (value) => panel.top + panel.height * (1 - Math.min(Math.max(value, 0) / panel.most, 1));
  const points = intervals.flatMap((one) => [`${x(one.start)},${y(valueOf(one))}`, `${x(one.end)},${y(valueOf(one))}`]);
  const [left, right] = [CHART.left, CHART.width - CHART.right];
  return svg("g", {},
    svg("text", {class: "faint", x: 0, y: panel.top - panel.titleRise}, panel.title),
    ticks(panel.most, panel.height / 32).flatMap((value) => [
      svg("line", {class: "grid", x1: left, x2: right, y1: y(value), y2: y(value)}),
      svg("text", {class: "faint", x: left - 8, y: y(value) + 4, "text-anchor": "end"}, compact(value)),
    ]),
    svg("polygon", {class: "area", points: `${left},${y(0)} ${points.join(" ")} ${x(intervals.at(-1).end)},${y(0)}`}),
    svg("polyline", {class: "curve", points: points.join(" ")}),
    panel.forecast <= panel.most && [
      svg("line", {class: "forecast", x1: left, x2: right, y1: y(panel.forecast), y2: y(panel.forecast)}),
      svg("text", {class: "faint", x: right, y: panel.top - panel.titleRise, "text-anchor": "end"},
        `dashed: the model’s ${figure(panel.forecast)} for the last placement`),
    ]);
}

// Where the input was read long before the end, the output shows the pace better.
function paceOf(report, intervals) {
  const byOutput = report.whole_run && !report.loops &&
    report.latency?.records && intervals.every((one) => one.finished >= 0);
  if (byOutput) for (const one of intervals) one.rate = one.finished;
  return byOutput ? "inputs finished a second, going by the output" : `${report.unit}s a second`;
}

// The streams fill at the start, which makes a spike that would flatten the rest.
function topRate(report, intervals) {
  const later = intervals.filter((one) => one.start >= report.seconds / 10);
  const top = Math.max(most(report.whole_run ? intervals : later, (one) => one.rate), report.throughput);
  return 1.12 * (report.predicted < 3 * top ? Math.max(top, report.predicted) : top) || 1;
}

function drawMarks(remappings, x, bottom) {
  let free = 0;
  return remappings.map((moves, i) => {
    const at = x(Math.min(moves[0].at, x.end));
    const numbered = at >= free;
    free = numbered ? at + 19 : free;
    return svg("g", {class: "move"}, tip(describeMoves(moves)),
      svg("line", {x1: at, x2: at, y1: CHART.top - 6, y2: bottom}),
      numbered && [
        svg("circle", {cx: at, cy: CHART.top - 13, r: 9}),
        svg("text", {x: at, y: CHART.top - 9, "text-anchor": "middle"}, `${i + 1}`),
      ]);
  });
}

function showTimeline(report) {
  const intervals = report.seconds > 0 ? intervalsOf(report) : [];
  find("#timeline").hidden = !intervals.length;
  if (!intervals.length) return;
  const x = (seconds) => CHART.left + ((CHART.width - CHART.left - CHART.right) * seconds) / report.seconds;
  x.end = report.seconds;
  const rates = {title: paceOf(report, intervals), top: CHART.top, titleRise: 30, height: CHART.rate,
                 most: topRate(report, intervals), forecast: report.predicted ?? NaN};
  const cores = {title: "cores at work in tasks", top: CHART.top + CHART.rate + CHART.between, titleRise: 12,
                 height: CHART.cores, most: Math.max(Math.ceil(most(intervals, (one) => one.cores) - 0.05), 1)};
  const hasCores = intervals.every((one) => one.cores >= 0);
  const bottom = hasCores ? cores.top + cores.height : rates.top + rates.height;
  const remappings = remappingsOf(report);
  find("#timeline .wide").append(drawing(CHART.width, bottom + CHART.bottom, "Throughput over time",
    drawPanel(rates, intervals, (one) => one.rate, x),
    hasCores && drawPanel(cores, intervals, (one) => one.cores, x),
    ticks(report.seconds * 0.98, 10).map((at) =>
      svg("text", {class: "faint", x: x(at), y: bottom + 18, "text-anchor": "middle"}, time(at))),
    intervals.map((one) =>
      svg("rect", {class: "reading", x: x(one.start), y: CHART.top, width: x(one.end) - x(one.start),
                   height: bottom - CHART.top},
        tip(`${time(one.start)} to ${time(one.end)}`, `${figure(one.rate)} ${report.unit}s a second`,
            hasCores && `${one.cores.toFixed(2)} cores at work`))),
    drawMarks(remappings, x, bottom)));

  fill(find("#moves"), {}, remappings.map((moves) => html("li", {}, describeMoves(moves))));
  const unlisted = report.move_count - total(remappings, (moves) => moves.length);
  if (unlisted > 0 && remappings.length)
    find("#timeline").append(html("p", {class: "quiet"}, `${counted(unlisted, "other move")} not listed.`));
  else if (!remappings.length && report.nodes.length > 1)
    find("#timeline").append(html("p", {class: "quiet"}, "No task moved."));
}
