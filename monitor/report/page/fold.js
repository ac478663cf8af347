// Folding a net of any size into a drawing of a few columns and bands. The copies of a box share a
// circle first. Then neighbouring columns merge, the light ones first, and so do crowded cells.

const MOST_COLUMNS = 11;
const MOST_BANDS = 8;
const MOST_IN_A_CELL = 4;

// Each box comes after those that feed it. A stream that closes a cycle is left out of that.
function rankBoxes(tasks, streams) {
  const boxes = new Map();
  for (const task of tasks) {
    const name = task.box;
    if (!boxes.has(name)) boxes.set(name, {name, next: new Set(), depth: 0, weight: 0});
    task.box = boxes.get(name);  // in place of its name
    task.box.weight += task.seconds ?? 0;
    task.box.isLimit ||= task.isLimit;
  }
  for (const [from, to] of streams) {
    tasks[from].box.next.add(tasks[to].box);
    tasks[to].box.isFed = true;
  }
  const all = [...boxes.values()];
  const order = finishingOrder([...all.filter((box) => !box.isFed), ...all]).reverse();
  order.forEach((box, position) => (box.position = position));
  for (const box of order)
    for (const next of box.next)
      if (next.position > box.position) next.depth = Math.max(next.depth, box.depth + 1);
  if (!streams.length) all.forEach((box, position) => (box.depth = position));
  return all;
}

// Of a depth-first search, without recursion: a pipeline may be very long.
function finishingOrder(roots) {
  const seen = new Set();
  const finished = [];
  for (const root of roots) {
    const path = seen.has(root) ? [] : [[root, root.next.values()]];
    seen.add(root);
    while (path.length) {
      const next = path.at(-1)[1].next().value;
      if (!next) finished.push(path.pop()[0]);
      else if (!seen.has(next)) path.push([next, next.next.values()]);
      seen.add(next);
    }
  }
  return finished;
}

// The column of each depth. The two ends, the limit and an outstanding weight are not merged.
function chooseColumns(boxes) {
  const count = most(boxes, (box) => box.depth) + 1;
  const weight = total(boxes, (box) => box.weight) || 1;
  const costs = new Array(count).fill(0.5 / count);
  for (const box of boxes) costs[box.depth] += box.isLimit ? Infinity : box.weight / weight;
  const heaviest = costs.indexOf(most(costs, (cost) => (cost < Infinity ? cost : 0)));
  if (costs[heaviest] > 8 / count) costs[heaviest] = Infinity;
  costs[0] = costs[count - 1] = Infinity;
  for (let allowed = 0; ; allowed = Math.max(allowed * 1.05, 1 / count)) {
    let column = -1;
    let filled = Infinity;
    const columns = costs.map((cost) => {
      filled += cost;
      if (filled > allowed) [column, filled] = [column + 1, cost];
      return column;
    });
    if (column < MOST_COLUMNS) return columns;
  }
}

// The nodes of each band. Those that are the limit and the busiest get bands of their own.
function chooseBands(report) {
  const all = report.nodes.map((_, node) => node);
  if (all.length <= MOST_BANDS) return all.map((node) => [node]);
  const limits = [...(report.limit.nodes ?? []), report.tasks.find((task) => task.isLimit)?.node, 0];
  const importance = (node) => (limits.includes(node) ? 1e9 : report.nodes[node].work);
  const shown = [...all].sort((a, b) => importance(b) - importance(a)).slice(0, MOST_BANDS - 1);
  const bands = all.filter((node) => shown.includes(node)).map((node) => [node]);
  return [...bands, all.filter((node) => !shown.includes(node))];
}

function makeGroup(tasks) {
  return {
    tasks,
    boxes: [...new Set(tasks.map((task) => task.box))].sort((a, b) => a.depth - b.depth),
    seconds: total(tasks, (task) => task.seconds ?? 0),
    isLimit: tasks.some((task) => task.isLimit),
  };
}

function foldCell(tasks) {
  if (tasks.some((task) => task.box.depth !== tasks[0].box.depth)) return [makeGroup(tasks)];
  const groups = [...groupBy(tasks, (task) => task.box).values()].map(makeGroup);
  if (groups.length <= MOST_IN_A_CELL) return groups;
  groups.sort((a, b) => b.isLimit - a.isLimit || b.seconds - a.seconds);
  const rest = groups.splice(MOST_IN_A_CELL - 1).flatMap((group) => group.tasks);
  return [...groups, makeGroup(rest)];
}

// A box in an ordered combinator may send its exit tokens, which would only clutter the drawing.
const isTokens = (from, to, share) => to.kind === "order" && to.box.depth > from.box.depth + 1 && share < 0.001;

function foldStreams(report) {
  const widest = most(report.streams, (stream) => stream[2]);
  const bundles = new Map();
  for (const [first, second, bytes] of report.streams) {
    const [from, to] = [report.tasks[first], report.tasks[second]];
    const leadsBack = to.box.depth <= from.box.depth;
    if (from.group === to.group && !leadsBack) continue;
    if (from.box.next.size > 1 && isTokens(from, to, bytes / widest)) continue;
    const key = `${from.group.id} ${to.group.id}`;
    if (!bundles.has(key)) bundles.set(key, {from: from.group, to: to.group, bytes: 0});
    const bundle = bundles.get(key);
    bundle.bytes += bytes;
    bundle.leadsBack ||= leadsBack;
    bundle.crosses ||= from.node !== to.node;
    bundle.isLimit ||= report.limit.kind === "link" && from.node !== to.node &&
      report.limit.nodes.every((node) => node === from.node || node === to.node);
  }
  return [...bundles.values()];
}

// Gives bands with their nodes and rows, groups with their places, and the streams between groups.
function foldNet(report) {
  const columns = chooseColumns(rankBoxes(report.tasks, report.streams));
  const bands = chooseBands(report).map((nodes) => ({nodes, rows: 0}));
  const bandOf = new Map(bands.flatMap((band) => band.nodes.map((node) => [node, band])));
  const groups = [];
  for (const [band, tasks] of groupBy(report.tasks, (task) => bandOf.get(task.node))) {
    for (const [column, cell] of groupBy(tasks, (task) => columns[task.box.depth])) {
      foldCell(cell).forEach((group, row, all) => {
        Object.assign(group, {id: groups.length, band, column, row: row - (all.length - 1) / 2});
        for (const task of group.tasks) task.group = group;
        band.rows = Math.max(band.rows, all.length);
        groups.push(group);
      });
    }
  }
  return {bands, groups, bundles: foldStreams(report), columns: columns.at(-1) + 1};
}
