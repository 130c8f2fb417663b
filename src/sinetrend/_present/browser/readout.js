// The values of all the panels at the pointer.

const SNAP_PIXELS = 12;

/** A value, down to the decimal place of `resolution`. */
function numberText(value, resolution) {
  const [first, last] = [Math.abs(value), resolution].map((x) => Math.floor(Math.log10(x)));
  if (first < last) return "0";
  const digits = Math.min(first - last, 14);
  if (first < -4 || first > 11) return value.toExponential(digits);
  return Number(value.toPrecision(digits + 1)).toFixed(Math.max(digits - first, 0));
}

function readingText({ value, low, high, reach, error: packing = 0 }, { unit, range }) {
  const height = (range[1] - range[0]) / unit.size;
  const text = (number, resolution = height / 2e4) =>
    numberText(number / unit.size, Math.max(resolution, (20 * packing) / unit.size));
  if (value === undefined) return `${text(low, height / 30)} to ${text(high, height / 30)} ${unit.name}`;
  if (!reach) return `${text(value)} ${unit.name}`;
  if (reach === Infinity) return `${text(value)} ± ∞ ${unit.name}`;
  const last = (0.1005 * reach) / unit.size; // the second digit, after rounding
  const error = numberText(Number((reach / unit.size).toPrecision(2)), last);
  return `${text(value, Math.min(last, height))} ± ${error} ${unit.name}`;
}

/** The time of the sample nearest to `t`, if single samples show and one is near. */
function snapped(t, panels, view) {
  const { kind, pieces } = panels[0].looks[0];
  if (kind !== "samples") return null;
  const times = pieces.flat().map(([at]) => at);
  const sample = times[nearest(times, t)];
  const near = Math.abs(sample - t) <= (SNAP_PIXELS * view.span) / view.columns;
  return near && sample >= view.from && sample <= view.to ? sample : null;
}

function readings(t, panels, view) {
  if (!view.stretches.some(([from, to]) => t >= from && t <= to)) return [];
  return panels.flatMap((panel) =>
    panel.series.flatMap(({ name }, k) => {
      const reading = panel.looks[k].read(t);
      const known = Number.isFinite(reading?.value ?? reading?.low);
      return known ? [[name, readingText(reading, panel)]] : [];
    }),
  );
}

function tableRow([name, text]) {
  const row = document.createElement("tr");
  row.appendChild(document.createElement("th")).textContent = name;
  row.appendChild(document.createElement("td")).textContent = text;
  return row;
}

/** Shows the readout for a pointer event, or hides it if that is not over the panels. */
function showReadout(figure, event, { panels, view, time }) {
  const [plot, cursor, table] = figure.querySelectorAll(".plot, .cursor, .readout");
  const box = plot.getBoundingClientRect();
  const [x, y] = [event.clientX - box.left - MARGIN.l, event.clientY - box.top];
  const over = x >= 0 && x <= view.columns && y >= MARGIN.t && y <= box.height - MARGIN.b;
  const leaves = event.type === "pointerleave" || event.type === "pointercancel";
  cursor.hidden = table.hidden = !over || event.buttons > 0 || leaves;
  if (table.hidden) return;
  const pixel = view.span / view.columns;
  const [pointed, sample] = [view.from + x * pixel, snapped(view.from + x * pixel, panels, view)];
  const resolution = sample === null ? pixel : Math.min(pixel, view.step / 20);
  const t = sample ?? time.rounded(pointed, view, resolution); // the values are for the time shown
  const rows = [["time", time.text(t, view, resolution)], ...readings(t, panels, view)];
  table.replaceChildren(...rows.map(tableRow));
  const left = MARGIN.l + (t - view.from) / pixel;
  const height = box.height - MARGIN.t - MARGIN.b;
  Object.assign(cursor.style, { left: `${left}px`, top: `${MARGIN.t}px`, height: `${height}px` });
  const beside = x < view.columns / 2 ? left + 16 : left - 16 - table.offsetWidth;
  table.style.left = `${Math.max(Math.min(beside, box.width - table.offsetWidth), 0)}px`;
  table.style.top = `${Math.min(y + 16, box.height - table.offsetHeight)}px`;
}
