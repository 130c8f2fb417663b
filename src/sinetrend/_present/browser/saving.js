// A view as files: its picture, and its samples.

function download(name, address) {
  Object.assign(document.createElement("a"), { download: name, href: address }).click();
}

async function savePicture(plot) {
  download("view.png", await Plotly.toImage(plot, { format: "png", scale: 2 }));
}

/** Text that a spreadsheet neither splits nor runs as a formula. */
function cell(text) {
  return `"${text.replace(/^(\s*[=+\-@])/, "'$1").replaceAll('"', '""')}"`;
}

/** The heading and the value at row `i` of each column, for one part of a record. */
function columnsOf(record, part, prefix) {
  const { data, residual, trend, unit } = record;
  const tones = record.tones.filter((tone) => tone.significant).map((tone) => toneOf(tone, part));
  const level = (i) => straight(trend.t, trend.values[part], data.t[i]);
  const swing = (i) => tones.reduce((sum, tone) => sum + tone.at(data.t[i]), 0);
  const sides = (name, trace) =>
    (trace.high ? ["low", "high"] : ["low"]).map((side) => [
      trace.high ? `${name}, ${side}est` : name,
      (i) => trace[side][part][i],
    ]);
  const fitted = [["model", (i) => level(i) + swing(i)], ["trend", level], ["tone", swing]];
  const all = [...sides("data", data), ...fitted, ...(residual.t ? [] : sides("residual", residual))];
  const suffix = data.low.length > 1 ? `, ${"IQ"[part]}` : "";
  return all.map(([name, at]) => [titled(prefix + name + suffix, { name: unit }), at]);
}

/** Each time in the view at which any record has a sample, with each record's row there, or -1. */
function* samplesIn(records, view) {
  const times = records.map((record) => record.data.t);
  const next = times.map((t) => Math.max(countBelow(t, view.from) - 1, 0));
  for (;;) {
    const t = Math.min(...times.map((own, k) => own[next[k]] ?? Infinity));
    if (t > view.to) return;
    const rows = times.map((own, k) => (own[next[k]] <= t + view.step / 50 ? next[k]++ : -1));
    if (t >= view.from) yield [t, rows];
  }
}

function tableOf(records, time, view) {
  const columns = records.map((record) =>
    record.data.low.flatMap((_, part) =>
      columnsOf(record, part, records.length > 1 ? `${record.name}: ` : ""),
    ),
  );
  const [heading, timeText] = time.column;
  const number = (value) => (Number.isFinite(value) ? Number(value.toPrecision(10)) : "");
  const lines = [[heading, ...columns.flat().map(([name]) => name)].map(cell).join()];
  for (const [t, rows] of samplesIn(records, view)) {
    const cells = rows.flatMap((i, k) => columns[k].map(([, at]) => (i < 0 ? "" : number(at(i)))));
    lines.push([timeText(t), ...cells].join());
  }
  return `${lines.join("\n")}\n`;
}

function saveData(records, time, view) {
  const file = new Blob([tableOf(records, time, view)], { type: "text/csv" });
  download("view.csv", URL.createObjectURL(file));
}
