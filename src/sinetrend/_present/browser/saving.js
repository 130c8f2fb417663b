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

function tableOf(records, time, view) {
  const columns = records.flatMap((record) =>
    record.data.low.flatMap((_, part) =>
      columnsOf(record, part, records.length > 1 ? `${record.name}: ` : ""),
    ),
  );
  const [[heading, timeText], { t }] = [time.column, records[0].data];
  const number = (value) => (Number.isFinite(value) ? Number(value.toPrecision(10)) : "");
  const lines = [[heading, ...columns.map(([name]) => name)].map(cell).join()];
  for (let i = Math.max(countBelow(t, view.from) - 1, 0); i < t.length && t[i] <= view.to; i++) {
    if (t[i] >= view.from) lines.push([timeText(t[i]), ...columns.map(([, at]) => number(at(i)))].join());
  }
  return `${lines.join("\n")}\n`;
}

function saveData(records, time, view) {
  const file = new Blob([tableOf(records, time, view)], { type: "text/csv" });
  download("view.csv", URL.createObjectURL(file));
}
