// Panels in a view, as Plotly's traces and layout.

const MARGIN = { l: 76, r: 24, t: 52, b: 60, autoexpand: false };
const HEIGHT = { tall: 180, short: 84, between: 28, line: 16 };
const LETTER = 7.2; // pixels, generously
const GRID = "#e8eaed";
const MOST_DOTS = 400;

/** Plotly reads some HTML in its text. */
function literal(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

/** How far a panel's range goes beyond its values: to take in most of a band, but no absurd one. */
function withBand(low, high, points) {
  const most = 100 * Math.max(-low, high) || Infinity;
  const sound = points.filter(([, value, reach]) => Number.isFinite(value) && reach < most);
  if (!sound.length) return [low, high];
  const usual = sound.map((point) => point[2]).sort((a, b) => a - b)[sound.length >> 1];
  const room = Math.max(high - low, 3 * usual);
  return [
    Math.max(Math.min(low, ...sound.map(([, value, reach]) => value - reach)), low - room),
    Math.min(Math.max(high, ...sound.map(([, value, reach]) => value + reach)), high + room),
  ];
}

function verticalRange(looks, view) {
  let [low, high] = [Infinity, -Infinity];
  for (const { kind, pieces } of looks) {
    const beyond = kind === "envelope" ? view.step : 0;
    const points = pieces.flat().filter(([t]) => t >= view.from - beyond && t <= view.to + beyond);
    const values = points.flatMap((p) => p.slice(1, kind === "band" ? 2 : 3));
    const finite = values.filter(Number.isFinite);
    [low, high] = [Math.min(low, ...finite), Math.max(high, ...finite)];
    if (kind === "band") [low, high] = withBand(low, high, points);
  }
  if (low > high) return [-1, 1];
  const size = Math.max(-low, high);
  const pad = high - low > 1e-13 * size ? 0.07 * (high - low) : 1e-3 * size || 1;
  return [low - pad, high + pad];
}

/** What a panel's values count from, in its unit, if their ticks would not fit in the margin. */
function offsetOf({ range: [low, high], unit }) {
  const digits = Math.floor(Math.log10(Math.abs(low) / (high - low)));
  return digits < 6 ? 0 : Number((low / unit.size).toPrecision(digits + 1));
}

function coordinates(pieces, { unit, offset }) {
  const points = pieces.flatMap((piece, i) => (i ? [[null, NaN], ...piece] : piece));
  return {
    x: points.map(([t]) => t),
    y: points.map(([, value]) => (Number.isFinite(value) ? value / unit.size - offset : null)),
  };
}

/** Along the top of an envelope and back along its bottom. A lone point is given a width. */
function outline(piece, view) {
  const half = view.span / view.columns / 2;
  const [t, ...sides] = piece[0];
  const points = piece.length > 1 ? piece : [t - half, t + half].map((at) => [at, ...sides]);
  const back = points.map(([at, low]) => [at, low]).reverse();
  return [...points.map(([at, , high]) => [at, high]), ...back];
}

/** A band's outline, cut off a little outside the panel. One of unknown reach fills it. */
function bandOutline(piece, [low, high], view) {
  const [bottom, top] = [2 * low - high, 2 * high - low];
  const sides = piece.map(([t, value, reach]) =>
    Number.isFinite(reach)
      ? [t, Math.max(value - reach, bottom), Math.min(value + reach, top)]
      : [t, bottom, top],
  );
  return outline(sides, view);
}

function seriesTraces({ name, colour }, { kind, pieces }, panel, view) {
  const line = (shapes, width, more) => ({
    name,
    mode: "lines",
    line: { color: colour, width, simplify: false },
    ...coordinates(shapes, panel),
    ...more,
  });
  if (kind === "envelope") {
    const outlines = pieces.map((piece) => outline(piece, view));
    const fillcolor = colour + (name.startsWith("model") ? "55" : "99");
    return [line(outlines, 0.7, { fill: "toself", fillcolor })];
  }
  if (kind === "band") {
    const outlines = pieces.map((piece) => bandOutline(piece, panel.range, view));
    const shading = { name: `${name} band`, fill: "toself", fillcolor: `${colour}33` };
    return [line(outlines, 0, shading), line(pieces, 1.5)];
  }
  if (kind === "marks") {
    const marker = { color: colour, size: 9, symbol: "circle-open", line: { width: 1.5 } };
    return [line(pieces, 0, { mode: "markers", marker })];
  }
  if (kind === "line") return [line(pieces, 1.1)];
  const few = pieces.flat().length <= MOST_DOTS;
  const dotted = few || pieces.some((piece) => piece.length === 1);
  const dots = { mode: "lines+markers", marker: { color: colour, size: few ? 4.5 : 2.5 } };
  return [line(pieces, few ? 0.5 : 0.9, dotted ? dots : {})];
}

function titleOf({ title, unit, offset }) {
  const less = offset ? ` ${offset > 0 ? "minus" : "plus"} ${Math.abs(offset)}` : "";
  return [titled(title, unit), less];
}

/** The lines of a panel's key, if its title does not say it all. The first is beside the title. */
function keyOf(panel, view) {
  const { series, keyed } = panel;
  if (!(keyed || series.length > 1 || series[0].name.startsWith("not significant"))) return [[]];
  const lines = [[]];
  let used = titleOf(panel).join("").length + 2;
  for (const each of series) {
    const letters = each.name.length + 3;
    if ((used + letters) * LETTER > view.columns) {
      lines.push([]);
      used = 0;
    }
    used += letters;
    lines.at(-1).push(each);
  }
  return lines;
}

/** The panel's title on the left, and its key on the right. */
function headings(panel, top) {
  const [title, less] = titleOf(panel);
  const entry = ({ name, colour }) => `<span style="color:${colour}">■ ${literal(name)}</span>`;
  const place = (line) => ({
    ...{ xref: "paper", yref: "paper", y: top, yanchor: "bottom", showarrow: false },
    yshift: HEIGHT.line * (panel.key.length - 1 - line),
  });
  const keys = panel.key.map((series, i) => ({ ...place(i), x: 1, xanchor: "right", text: series.map(entry).join("   ") }));
  return [
    { ...place(0), x: 0, xanchor: "left", text: `<b>${literal(title)}</b>${less}` },
    ...keys.filter(({ text }) => text),
  ];
}

function horizontalAxis(time, view, anchor) {
  const ticks = time.ticks(view, Math.max(view.columns / 100, 2));
  return {
    type: "linear",
    range: [view.from, view.to],
    tickvals: ticks.map(([t]) => t),
    ticktext: ticks.map(([, text]) => text),
    tickangle: 0,
    title: { text: literal(time.title(view)), font: { size: 12 } },
    gridcolor: GRID,
    zeroline: false,
    anchor,
  };
}

function verticalAxis({ range, unit, offset }, domain, height) {
  return {
    type: "linear",
    range: range.map((value) => value / unit.size - offset),
    domain,
    fixedrange: true,
    nticks: height < 60 ? 3 : 5,
    exponentformat: "e",
    minexponent: 4,
    tickfont: { size: 11 },
    gridcolor: GRID,
    zeroline: false,
    showline: true,
    linecolor: "#b9bfc6",
  };
}

/** A shade over each disturbance in the view, and the first one's name. */
function shading(disturbances, view, colour, top) {
  const shown = disturbances.filter(([start, stop]) => stop >= view.from && start <= view.to);
  const least = view.span / view.columns;
  return shown.slice(0, MOST_DOTS).map(([start, stop], i) => ({
    ...{ type: "rect", xref: "x", yref: "paper", y0: 0, y1: top, layer: "below", name: "disturbance" },
    x0: Math.max(start - least, view.from),
    x1: Math.min(stop + least, view.to),
    fillcolor: `${colour}22`,
    line: { width: 0 },
    label: {
      ...{ text: i ? "" : "disturbance", textposition: "top center", font: { size: 11, color: colour } },
      xanchor: stop < view.from + view.span / 2 ? "left" : "right",
    },
  }));
}

/** Each panel comes with the `looks` of its series and its vertical `range`. */
function figureOf(plain, time, view, tallest) {
  const panels = plain
    .map((panel) => ({ ...panel, offset: offsetOf(panel) }))
    .map((panel) => ({ ...panel, key: keyOf(panel, view) }));
  const sum = (values) => values.reduce((all, value) => all + value);
  const wanted = panels.map((panel) => (panel.tall ? HEIGHT.tall : HEIGHT.short));
  const keys = panels.map((panel) => HEIGHT.line * (panel.key.length - 1));
  const gaps = sum(keys) + HEIGHT.between * (panels.length - 1);
  const shrunk = Math.min(Math.max((tallest - MARGIN.t - MARGIN.b - gaps) / sum(wanted), 0.2), 1);
  const heights = wanted.map((height) => height * shrunk);
  const total = sum(heights) + gaps;
  const layout = {
    width: view.columns + MARGIN.l + MARGIN.r,
    height: total + MARGIN.t + MARGIN.b,
    margin: MARGIN,
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2329" },
    showlegend: false,
    hovermode: false,
    annotations: [],
    xaxis: horizontalAxis(time, view, `y${panels.length}`),
  };
  let top = total;
  const data = panels.flatMap((panel, i) => {
    top -= keys[i];
    const number = i ? i + 1 : "";
    layout[`yaxis${number}`] = verticalAxis(panel, [Math.max(top - heights[i], 0) / total, top / total], heights[i]);
    layout.annotations.push(...headings(panel, top / total));
    top -= heights[i] + HEIGHT.between;
    return panel.series
      .flatMap((series, k) => seriesTraces(series, panel.looks[k], panel, view))
      .map((trace) => ({ ...trace, type: "scatter", yaxis: `y${number}` }));
  });
  return { data, layout };
}
