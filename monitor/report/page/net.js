// The drawing of the net: a band for each node, with records flowing from left to right.

const NET = {width: 1100, margin: 84, row: 100, emptyBand: 44, gap: 8, radius: 26, stroke: 12, letter: 7.2};

function placeNet(net) {
  let top = 1;
  for (const band of net.bands) {
    Object.assign(band, {top, height: band.rows ? band.rows * NET.row + 8 : NET.emptyBand});
    top += band.height + NET.gap;
  }
  net.height = top - NET.gap + 1;
  net.pitch = (NET.width - NET.margin - 8) / net.columns;
  const heaviest = most(net.groups, (group) => group.seconds) || 1;
  for (const group of net.groups) {
    group.x = NET.margin + (group.column + 0.5) * net.pitch;
    group.y = group.band.top + group.band.height / 2 + group.row * NET.row - 13;
    group.radius = Math.max(NET.radius * Math.sqrt(group.seconds / heaviest), 4);
  }
}

function drawBand(report, band) {
  const [first] = band.nodes;
  const alone = band.nodes.length === 1;
  const isLimit = report.limit.kind === "node" && band.nodes.includes(report.limit.nodes[0]);
  const load = total(band.nodes, (node) => busyShare(report.nodes[node])) / band.nodes.length;
  return svg("g", {},
    svg("rect", {class: classes({band: true, limit: isLimit}), x: 1, y: band.top, width: NET.width - 2,
                 height: band.height, rx: 6}),
    svg("text", {class: "band-name", x: 12, y: band.top + 21}, alone ? `n${first}` : `${band.nodes.length} more`),
    svg("text", {class: "faint", x: 12, y: band.top + 36},
      !band.rows ? "no tasks" : report.weighed && `${percent(load)} busy`),
    band.rows && alone && report.nodes[first].others >= 0.2 &&
      svg("text", {class: "faint", x: 12, y: band.top + 50}, `${percent(report.nodes[first].others)} lost`));
}

// One that would run through other circles of its band arches over them.
function streamPath({from, to}) {
  const middle = (from.x + to.x) / 2;
  const start = `M${from.x},${from.y}`;
  if (to === from) {
    const [wide, high] = [from.radius + 44, 1.35 * from.radius + 22];
    return `${start} C${from.x + wide},${from.y - high} ${from.x - wide},${from.y - high} ${to.x},${to.y}`;
  }
  if (to.column === from.column) return `${start} Q${from.x + 70},${(from.y + to.y) / 2} ${to.x},${to.y}`;
  if (to.column < from.column)
    return `${start} C${from.x},${from.y - 46} ${to.x},${to.y - 46} ${to.x},${to.y}`;
  if (from.y === to.y && to.column > from.column + 1) return `${start} Q${middle},${from.y - 60} ${to.x},${to.y}`;
  return `${start} C${middle},${from.y} ${middle},${to.y} ${to.x},${to.y}`;
}

function groupName({tasks, boxes}) {
  if (tasks.length === 1) return tasks[0].name;
  return boxes.length === 1 ? boxes[0].name : `${boxes[0].name} … ${boxes.at(-1).name}`;
}

function drawStream(report, bundle, widest) {
  const {from, to, bytes, crosses, leadsBack, isLimit} = bundle;
  return svg("path", {
    class: classes({stream: true, crossing: crosses, limit: isLimit, back: leadsBack}),
    d: streamPath(bundle),
    "stroke-width": Math.max(NET.stroke * Math.sqrt(bytes / widest), 1),
  }, tip(`${groupName(from)} → ${groupName(to)}`,
         `${size(bytes)} for each ${report.unit}, ${size(bytes * report.throughput)}/s`));
}

function labelFeedback(report, {from, to, bytes}) {
  const [x, y] = from === to ? [from.x + 0.3 * from.radius + 22, from.y - from.radius - 4]
                             : [(from.x + to.x) / 2, (from.y + to.y) / 2 - 14];
  return svg("text", {class: "faint", x, y, "text-anchor": from === to ? "start" : "middle"},
    `${size(bytes * report.throughput)}/s back`);
}

// A name has its path only if the box's own name would be ambiguous.
function labelLines(report, group, isAmbiguous) {
  const own = (box) => (isAmbiguous(box) ? box.name.replaceAll("[*]", "") : lastPart(box.name));
  const {tasks, boxes, seconds} = group;
  const cost = report.weighed ? time(seconds) : "";
  if (boxes.length > 4) return [`${whole(tasks.length)} tasks`, "", cost];
  const heaviest = boxes.reduce((best, box) => (box.weight > best.weight ? box : best));
  const others = boxes.length === 1 ? ` ×${whole(tasks.length)}` : ` +${whole(tasks.length - 1)}`;
  return [own(heaviest), tasks.length > 1 ? others : "", cost];
}

const lastPart = (name) => name.slice(name.lastIndexOf("]/") < 0 ? 0 : name.lastIndexOf("]/") + 2);

function drawGroup(report, net, group, isAmbiguous, choose) {
  const {x, y, radius, tasks} = group;
  const [name, suffix, cost] = labelLines(report, group, isAmbiguous);
  const below = y + Math.max(radius, NET.stroke / 2) + 14;
  const room = Math.max(Math.floor(net.pitch / NET.letter) - suffix.length, 5);
  const element = svg("g", {class: classes({group: true, limit: group.isLimit}), tabindex: 0, role: "button"},
    tip(groupName(group), tasks.length > 1 && counted(tasks.length, "task"),
        report.weighed && `${cost} for each ${report.unit}, ${percent(group.seconds * report.throughput)} of a core`),
    tasks.length > 1 && svg("circle", {class: "behind", cx: x + 4, cy: y - 4, r: radius}),
    svg("circle", {cx: x, cy: y, r: radius}),
    svg("text", {x, y: below, "text-anchor": "middle"}, shorten(name, room) + suffix),
    svg("text", {x, y: below + 14, "text-anchor": "middle", class: "faint"}, cost));
  element.addEventListener("click", () => choose(tasks));
  element.addEventListener("keydown", (event) => event.key === "Enter" && choose(tasks));
  return element;
}

// `choose` is called with the tasks of a circle that is clicked.
function showNet(report, choose) {
  const net = foldNet(report);
  placeNet(net);
  const namesakes = groupBy(new Set(report.tasks.map((task) => task.box)), (box) => lastPart(box.name));
  const isAmbiguous = (box) => namesakes.get(lastPart(box.name)).length > 1;
  const widest = most(net.bundles, (bundle) => bundle.bytes);
  find("#net .wide").append(drawing(NET.width, net.height, "The net, by node",
    net.bands.map((band) => drawBand(report, band)),
    net.bundles.map((bundle) => drawStream(report, bundle, widest || 1)),
    net.bundles.filter((bundle) => bundle.leadsBack && bundle.bytes >= widest / 100 && !bundle.crosses)
      .map((bundle) => labelFeedback(report, bundle)),
    net.groups.map((group) => drawGroup(report, net, group, isAmbiguous, choose))));
  find("#net .quiet").append([
    report.weighed && `A circle’s area is its CPU time for each ${report.unit}.`,
    net.groups.some((group) => group.boxes.length > 1 && group.boxes.length <= 4) && "“+3” means three more tasks.",
    widest && `The widest stream carries ${size(widest)} for each ${report.unit}.`,
    net.bundles.some((bundle) => bundle.crosses && !bundle.isLimit) && "Green ones cross between nodes.",
    net.bundles.some((bundle) => bundle.leadsBack) && "Dashed ones lead back.",
    !["unknown", "waiting", "output"].includes(report.limit.kind) && "Orange is the limit.",
    "Click a circle to list its tasks.",
  ].filter(Boolean).join(" "));
}
