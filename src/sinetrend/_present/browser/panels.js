// Which panels a record has, and the series in each.

function titled(quantity, unit) {
  return unit.name ? `${quantity} (${unit.name})` : quantity;
}

function toneOf(stored, part) {
  return Object.assign(new Tone(stored, part), { stored });
}

/** The panels of one part of a record: its real values, I, or Q. */
function partPanels(record, part, suffix) {
  const { colours, units, data, trend } = record;
  const tonesThatAre = (significant) =>
    record.tones.filter((tone) => tone.significant === significant).map((t) => toneOf(t, part));
  const [real, doubtful] = [tonesThatAre(true), tonesThatAre(false)];
  const level = { t: trend.t, values: trend.values[part] };
  const residual = { t: data.t, afterGap: data.afterGap, ...record.residual };
  const named = (name, colour, look) => ({ name: name + suffix, colour, look });
  const tones = (name, colour, some) =>
    some.length ? [named(name, colour, (view) => summed(some, null, view))] : [];
  const panel = (kind, title, ...series) => ({ title: title + suffix, unit: units[kind], series });
  const far = named("outlier", colours.alert, (view) => marked(record.outliers, part, view));
  const outliers = record.outliers.length ? [far] : [];
  return {
    data: panel(
      "data",
      suffix ? "data" : record.name,
      named("data", colours.data, (view) => measured(data, part, view)),
      named("model", colours.model, (view) => summed(real, level, view)),
      ...outliers,
    ),
    trend: panel(
      "trend",
      "trend",
      named("trend", colours.trend, (view) => banded(trend.t, trend, part, view)),
    ),
    tone: panel(
      "tone",
      record.tones.length > 1 ? "sum of the tones" : "tone",
      ...tones("tone", colours.tone, real),
      ...tones("not significant", colours.data, doubtful),
    ),
    residual: panel(
      "residual",
      "residual",
      named("residual", colours.data, (view) => measured(residual, part, view)),
    ),
  };
}

function motionPanel({ tones, units, colours }, name) {
  const [tone] = tones;
  const colour = tone.significant ? colours.tone : colours.data;
  const look = (view) =>
    name === "frequency" && tone.episodes
      ? bandedIn(tone.episodes, tone.t, tone.frequency, view)
      : banded(tone.t, tone[name], 0, view);
  return {
    title: tones.length > 1 ? `${name} of tone 1` : name,
    unit: units[name],
    series: [{ name, colour, look }],
  };
}

function panelsOf(record) {
  const suffixes = record.data.low.length > 1 ? [", I", ", Q"] : [""];
  const parts = suffixes.map((suffix, part) => partPanels(record, part, suffix));
  const each = (kind) => parts.map((panels) => panels[kind]);
  const periodic = record.tones.length
    ? [...each("tone"), motionPanel(record, "frequency"), motionPanel(record, "amplitude")]
    : [];
  const data = each("data").map((panel) => ({ ...panel, tall: true }));
  return [...data, ...each("trend"), ...periodic, ...each("residual")];
}

const PALETTE = ["#1f5fa8", "#d9730d", "#1b8a6b", "#c62f3b", "#7b52ab", "#8a6d3b", "#59626c"];

/** A series is neither drawn nor read where its own record has no samples. */
function lookWithin(record, series, view) {
  const { start, span } = record.axis;
  const stretches = stretchesIn(Math.max(view.from, start), Math.min(view.to, start + span), record);
  const look = series.look({ ...view, stretches });
  const isIn = (t) => stretches.some(([from, to]) => t >= from && t <= to);
  return { ...look, read: (t) => (isIn(t) ? look.read(t) : null) };
}

/** Several records together: their data and their tones, in a panel for each unit. */
function overlayPanels(records) {
  const panels = new Map();
  records.forEach((record, i) => {
    const { data, tone } = partPanels(record, 0, "");
    const real = tone.series.filter(({ name }) => name === "tone");
    for (const [title, { unit }, [series]] of [["data", data, data.series], ["tones", tone, real]]) {
      if (!series) continue;
      const key = `${title} ${record.unit}`;
      if (!panels.has(key)) panels.set(key, { title, unit, series: [], tall: true });
      const look = (view) => lookWithin(record, series, view);
      panels.get(key).series.push({ name: record.name, colour: PALETTE[i % PALETTE.length], look });
    }
  });
  const all = [...panels.values()].map((panel) => ({ ...panel, keyed: true }));
  return ["data", "tones"].flatMap((title) => all.filter((panel) => panel.title === title));
}
