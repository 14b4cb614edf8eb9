// The tables under the source: remarks, register assignments, and the history of what is being traced.
//
// A tab gives its entries, each `{ cells, place, step, word }`; a click on one goes to that step and traces it.

const MOST_ENTRIES = 1500;

const lineNumber = (place) => (place ? String(SOURCE[place].number) : "");

function remarkEntry({ isDone, place, message, step }, steps) {
  const outcome = isDone ? "done" : "missed";
  return {
    place,
    step,
    cells: [[lineNumber(place)], [outcome, outcome], [`${message} [${steps[step].pass}]`]],
  };
}

const TABS = {
  Remarks: {
    empty: "This pass made no remarks.",
    entries: ({ steps, step }) => steps[step].remarks.map((remark) => remarkEntry(remark, steps)),
  },
  "All remarks": {
    empty: "No pass made a remark on this function.",
    entries: ({ steps }) => allRemarks(steps).map((remark) => remarkEntry(remark, steps)),
  },
  Registers: {
    empty: "No registers were allocated: this function did not reach the back end, or has no values.",
    entries: ({ steps }) => registerEntries(steps),
  },
  Trace: {
    empty: "Click a line or a value to see what each pass did to it.",
    entries: ({ steps, trace }) => (trace ? steps.flatMap((step) => traceEntries(step, trace)) : []),
  },
};

function allRemarks(steps) {
  const remarks = steps.flatMap((step) => step.remarks);
  const distinct = new Map(remarks.map((remark) => [`${remark.place} ${remark.message}`, remark]));
  return [...distinct.values()].sort(
    (first, second) => (first.place || Infinity) - (second.place || Infinity),
  );
}

/** Each virtual register, with the places that it gets and its first definition, from lines like `v7:rax = ...`. */
function registerEntries(steps) {
  const step = steps.find(({ pass }) => pass === "allocate");
  const values = new Map();
  for (const line of step?.lines ?? []) {
    for (const [, word, register, spilled] of line.text.matchAll(/\b(v\d+):(\w+)|\[slot (v\d+)\]/g)) {
      if (!values.has(word ?? spilled)) values.set(word ?? spilled, { line, homes: new Set() });
      values.get(word ?? spilled).homes.add(register ?? "stack");
    }
  }
  return [...values].map(([word, { line, homes }]) => ({
    place: line.place,
    step: step.index,
    word,
    cells: [
      [lineNumber(line.place)],
      [word, "text"],
      [[...homes].join(" "), homes.has("stack") ? "missed" : "done"],
      [line.text.trim(), "text"],
    ],
  }));
}

/** The lines that a step added and removed, of the traced value's definition or the traced source line. */
function traceEntries(step, trace) {
  if (step.isRenaming) return [];
  const word = trace.names?.[step.index];
  const isSubject = trace.names
    ? (line) => word && line.text.includes(word) && defines(line, word)
    : (line) => line.place === trace.place;
  const entry = (sign, kind) => (line) => ({
    place: trace.place,
    step: step.index,
    word,
    cells: [[step.pass], [sign, kind], [line.text.trim(), "text"]],
  });
  return [
    ...step.removed.filter(isSubject).map(entry("−", "missed")),
    ...step.added.filter(isSubject).map(entry("+", "done")),
  ];
}

const defines = (line, word) => line.text.startsWith(`${word}:`) || definedBy(line).includes(word);

function drawDetails(state, onTab, onEntry) {
  const entries = Object.fromEntries(Object.entries(TABS).map(([name, tab]) => [name, tab.entries(state)]));
  fill(
    byId("tabs"),
    Object.keys(TABS).map((name) => {
      const button = element("button", "", name, " ", element("small", "", entries[name].length || ""));
      Object.assign(button, { role: "tab", ariaSelected: name === state.tab, onclick: () => onTab(name) });
      return button;
    }),
  );
  const shown = entries[state.tab].slice(0, MOST_ENTRIES);
  const rows = shown.map((entry) => {
    const isTraced =
      state.tab === "Trace" ? entry.step === state.step : entry.place && entry.place === state.trace?.place;
    const row = element(
      "tr",
      isTraced ? "traced" : "",
      ...entry.cells.map(([text, kind]) => element("td", kind, text)),
    );
    row.onclick = () => onEntry(entry);
    return row;
  });
  const hidden = entries[state.tab].length - shown.length;
  const note = shown.length === 0 ? TABS[state.tab].empty : hidden > 0 ? `${hidden} more are not shown.` : "";
  byId("details").replaceChildren(fill(element("table", ""), rows), note && element("p", "note", note));
  byId("details").querySelector(".traced")?.scrollIntoView({ block: "nearest" });
  return new Set(entries.Trace.map((entry) => entry.step));
}
