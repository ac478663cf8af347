// The table of tasks, and that of the advice.

const FIRST_ROWS = 25;
const MORE_ROWS = 1000;
const KINDS = {box: "box", stateless: "no state", stateful: "keeps state", replica: "in a farm", order: "orders"};
const byName = new Intl.Collator("en", {numeric: true}).compare;

// Those for which no task has a value are left out.
function columnsOf(report) {
  const number = (title, hint, value, show) => ({title, hint, value, show, isNumber: true});
  const load = (task) => (task.seconds === null ? null : Math.min(task.seconds * report.throughput, 1));
  return [
    {title: "Task", value: (task) => task.name},
    {title: "Node", value: (task) => `n${task.node}`},
    {title: "Kind", value: (task) => KINDS[task.kind] ?? task.kind},
    number("Load", "The share of one core that it kept busy", load,
      (share, task) => [percent(share), bar([["work", share]], task.isLimit)]),
    number(`Per ${report.unit}`, `CPU time for each ${report.unit} of the net`, (task) => task.seconds, time),
    number("CPU time", "In the whole run", (task) => task.work, time),
    number("I/O wait", "The share of the run that it waited for I/O or a timer",
      (task) => (task.waiting >= 0.005 ? Math.min(task.waiting, 1) : null), percent),
    number("Records", "Read in the whole run, or emitted by a source", (task) => task.records, whole),
    number("In", `Bytes read for each ${report.unit} of the net`, (task) => task.bytesIn, size),
    number("Out", `Bytes written for each ${report.unit} of the net`, (task) => task.bytesOut, size),
    number("State", "What a move would carry, as far as is known", (task) => task.state, size),
    number("Moves", "How often it moved", (task) => task.moves, whole),
  ].filter((column) => report.tasks.some(column.value));
}

function taskRow(columns, task) {
  return html("tr", {class: classes({limit: task.isLimit})}, columns.map(({value, show, isNumber}) =>
    !isNumber ? html("td", {}, value(task))
              : html("td", {class: "number"}, (value(task) ?? null) === null ? "" : show(value(task), task))));
}

class TaskTable {
  constructor(report) {
    this.tasks = this.chosen = report.tasks;
    this.columns = columnsOf(report);
    this.rows = FIRST_ROWS;
    this.body = html("tbody");
    this.search = find("#tasks input");
    this.button = find("#tasks button");
    for (const column of this.columns) {
      column.header = html("th", {class: classes({number: column.isNumber}), title: column.hint ?? ""},
        html("button", {type: "button"}, column.title));
      column.header.addEventListener("click", () => this.sortBy(column));
    }
    this.columns[0].header.style.minWidth = `${Math.min(most(this.tasks, (task) => task.name.length) + 2, 40)}ch`;
    this.search.addEventListener("input", () => this.choose(this.tasks));
    this.button.addEventListener("click", () => this.showMore());
    find("#tasks .wide").append(
      html("table", {}, html("thead", {}, html("tr", {}, this.columns.map((column) => column.header))), this.body));
    this.sortBy(this.columns.find((column) => column.title === "Load") ?? this.columns[0]);
  }

  sortBy(column) {
    this.descending = column === this.order ? !this.descending : column.isNumber;
    this.order?.header.removeAttribute("aria-sort");
    this.order = column;
    column.header.setAttribute("aria-sort", this.descending ? "descending" : "ascending");
    this.draw();
  }

  choose(tasks) {
    this.chosen = tasks;
    this.rows = FIRST_ROWS;
    this.draw();
  }

  // From a click in the drawing.
  reveal(tasks) {
    this.search.value = "";
    this.choose(tasks);
    find("#tasks").scrollIntoView();
  }

  showMore() {
    if (this.hiddenRows) this.rows += MORE_ROWS;
    else this.chosen = this.tasks;
    this.draw();
  }

  draw() {
    const {value, isNumber} = this.order;
    const compare = isNumber ? (a, b) => (a ?? -1) - (b ?? -1) : byName;
    const words = this.search.value.toLowerCase();
    const matches = this.chosen.filter((task) => task.name.toLowerCase().includes(words));
    matches.sort((a, b) => (this.descending ? -1 : 1) * compare(value(a), value(b)));
    const shown = matches.slice(0, this.rows);
    this.body.replaceChildren();
    fill(this.body, {}, shown.map((task) => taskRow(this.columns, task)));
    this.hiddenRows = matches.length - shown.length;
    find("#tasks .quiet").textContent = `${whole(shown.length)} of ${counted(this.tasks.length, "task")}`;
    this.button.hidden = !this.hiddenRows && this.chosen === this.tasks;
    this.button.textContent = this.hiddenRows ? `Show ${whole(Math.min(this.hiddenRows, MORE_ROWS))} more` : "Show all";
  }
}

function showAdvice(report) {
  const cell = (text) => html("td", {class: "number"}, text);
  const heading = (text) => html("th", {class: "number"}, text);
  find("#advice").hidden = !report.advice.length;
  find("#advice .wide").append(html("table", {},
    html("thead", {}, html("tr", {}, html("th", {}, "Change"),
      heading(`${report.loops ? "Loop records" : "Inputs"} a second, by the model`),
      heading("Gain"), html("th", {}, "Then limited by"))),
    html("tbody", {}, report.advice.map(({action, throughput, then}) =>
      html("tr", {}, html("td", {}, action.replace(/,$/, "")), cell(figure(throughput)),
        cell(`${threeDigits(Number((throughput / report.throughput).toFixed(1)))}×`),
        html("td", {}, shorten(then ?? "the same", 40)))))));
}
