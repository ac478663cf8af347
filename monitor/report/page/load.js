// How busy the nodes and links were, and how long records took.

const busyShare = (node) => Math.min(node.work + node.runtime, 1);

function nodeRow(report, node, number) {
  const isLimit = report.limit.kind === "node" && report.limit.nodes[0] === number;
  return [
    html("span", {}, `n${number}`),
    bar([["work", node.work], ["runtime", node.runtime], ["others", node.others]], isLimit),
    html("span", {}, `${percent(busyShare(node))} of ${threeDigits(node.cores)} core${node.cores === 1 ? "" : "s"}`),
  ];
}

function linkRow(report, {between, rate, bandwidth}) {
  const isLimit = report.limit.kind === "link" && report.limit.nodes.every((node) => between.includes(node));
  const share = bandwidth ? Math.min(rate / bandwidth, 1) : 0;
  return [
    html("span", {}, `n${between[0]} ↔ n${between[1]}`),
    bar([["link", share]], isLimit),
    html("span", {title: `${size(rate)}/s`}, bandwidth ? `${percent(share)} of ${size(bandwidth)}/s` : `${size(rate)}/s`),
  ];
}

function showLoad(report) {
  const key = (kind, words) => html("span", {class: "key"}, html("i", {class: kind}), words);
  const unlisted = report.link_count - report.links.length;
  find("#load").hidden = !report.weighed;
  find("#load").append(
    html("div", {class: "bars"},
      report.nodes.flatMap((node, number) => nodeRow(report, node, number)),
      report.links.flatMap((link) => linkRow(report, link))),
    html("p", {class: "quiet"}, key("work", "tasks"), key("runtime", "transfers and the runtime"),
      key("others", "lost to other programs"), unlisted > 0 && `${counted(unlisted, "quieter link")} not shown`));
}

// Columns on a logarithmic scale of time. Each is a start, an end and a count of records.
function drawHistogram(columns, records) {
  const [width, height, margin] = [520, 96, 26];
  const low = Math.log10(Math.max(columns[0][0], 1e-9)) - 0.1;
  const high = Math.max(Math.log10(columns.at(-1)[1]) + 0.1, low + 1);
  const x = (seconds) => margin + ((width - 2 * margin) * (Math.log10(Math.max(seconds, 1e-9)) - low)) / (high - low);
  const tallest = most(columns, (column) => column[2]);
  const marks = [];
  for (let power = Math.floor(low); power <= high; power++)
    for (const factor of high - low < 2.5 ? [1, 2, 5] : [1]) marks.push(factor * 10 ** power);
  return drawing(width, height + 22, "Histogram of latencies",
    columns.map(([start, end, count]) => {
      const tall = Math.max((height * count) / tallest, 1);
      return svg("rect", {class: "column", x: x(start), y: height - tall, height: tall,
                          width: Math.max(x(end) - x(start) - 1, 1)},
        tip(`${time(start)} to ${time(end)}: ${percent(count / records)}`));
    }),
    svg("line", {class: "grid", x1: 0, x2: width, y1: height, y2: height}),
    marks.filter((at) => x(at) >= margin && x(at) <= width - margin).map((at) =>
      svg("text", {class: "faint", x: x(at), y: height + 16, "text-anchor": "middle"}, time(at))));
}

function showLatency({latency, limit}) {
  const section = find("#latency");
  if (!latency?.records || !Array.isArray(latency.histogram) || !latency.histogram.length) {
    section.append(html("p", {class: "quiet"}, latency
      ? "No record that an input caused reached a sink: this net gives its results at the end."
      : "The summary has no latencies."));
    return;
  }
  const percentiles = [["median", "p50"], ["90%", "p90"], ["99%", "p99"], ["99.9%", "p999"], ["longest", "max"]];
  section.append(
    html("dl", {class: "figures"}, percentiles.map(([words, key]) =>
      html("div", {}, html("dt", {}, words), html("dd", {}, time(latency[key]))))),
    drawHistogram(latency.histogram, latency.records),
    html("p", {class: "quiet"}, `Sampled over ${counted(latency.records, "record")} that reached a sink.`,
      ["task", "node", "link"].includes(limit.kind) && " The net was full, so this includes waiting in streams."));
}
