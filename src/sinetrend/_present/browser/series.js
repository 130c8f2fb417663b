// What each series looks like in a view: `from`, `to`, `span`, the `columns` of pixels, and the
// `stretches` outside long gaps.
//
// A series gives a `kind`, its `pieces`, which are not to be joined, and `read(t)` for the pointer.
// The points of "samples" and "line" are [t, value], of "band" [t, value, reach], and of
// "envelope" [t, low, high]. A reading may say by what `error` packing has left it off.

const MOST_SAMPLES = 2000;
const MOST_POINTS = 4000;
const MOST_CYCLES = 150;

function evenly(from, to, steps) {
  return Array.from({ length: steps + 1 }, (_, i) => from + ((to - from) * i) / steps);
}

/** Even times over a stretch, with `steps` of them in the whole view. */
function spread([from, to], view, steps) {
  return evenly(from, to, Math.ceil((steps * (to - from)) / view.span) || 1);
}

function nearest(times, t) {
  const [i, u] = locate(times, t);
  return i + Math.round(u);
}

/** An envelope, which reads as its nearest point if that is `within` reach. */
function envelope(pieces, within) {
  const points = pieces.flat();
  const times = points.map(([t]) => t);
  function read(t) {
    const [at, low, high] = points[nearest(times, t)] ?? [];
    return Math.abs(at - t) <= within ? { low, high } : null;
  }
  return { kind: "envelope", pieces, read };
}

/** Runs `first` to `last` as points, each of which takes in all that `merge` allows. */
function gather({ t, afterGap }, low, high, [first, last], width, merge) {
  const pieces = [];
  let point;
  let broken = true;
  let previous = -Infinity;
  for (let i = first; i <= last; i++) {
    broken ||= afterGap[i] === 1 || Number.isNaN(low[i]);
    if (Number.isNaN(low[i])) continue;
    const apart = broken && t[i] - previous >= width;
    if (apart) pieces.push([]);
    if (apart || !merge(t[i], previous)) pieces.at(-1).push((point = [t[i], low[i], high[i]]));
    point[1] = Math.min(point[1], low[i]);
    point[2] = Math.max(point[2], high[i]);
    [broken, previous] = [false, t[i]];
  }
  return pieces;
}

/** The data or the residual. */
function measured(trace, part, view) {
  const { t } = trace;
  const [low, high] = [trace.low[part], (trace.high ?? trace.low)[part]];
  const first = Math.max(countBelow(t, view.from) - 1, 0);
  const last = Math.min(countBelow(t, view.to), t.length - 1);
  const width = view.span / view.columns;
  if (last - first > MOST_SAMPLES) {
    // Columns of fewer than a few samples each would make a comb, and not an envelope.
    const wide = width * Math.min(Math.max((8 * view.columns) / (last - first), 1), 2);
    const sameColumn = (a, b) => Math.floor(a / wide) === Math.floor(b / wide);
    return envelope(gather(trace, low, high, [first, last], wide, sameColumn), 3 * wide);
  }
  const pieces = gather(trace, low, high, [first, last], 0, () => false);
  if (trace.high) return envelope(pieces, Math.max(view.step, 3 * width));
  function read(at) {
    const i = nearest(t, at);
    return Math.abs(t[i] - at) <= width ? { value: low[i], error: low.errorAt?.(i) } : null;
  }
  return { kind: "samples", pieces: pieces.map((piece) => piece.map((p) => p.slice(0, 2))), read };
}

/** The stored times in a stretch, or those of each column's lowest and highest value. */
function cornersIn([from, to], times, values, view) {
  const [first, last] = [countBelow(times, from), countBelow(times, to)];
  const count = countBelow(times, view.to) - countBelow(times, view.from);
  const each = Math.ceil(count / view.columns);
  const kept = new Set();
  for (let start = first; start < last; start += each) {
    let [low, high] = [start, start];
    for (let i = start; i < Math.min(start + each, last); i++) {
      if (values[i] < values[low]) low = i;
      if (values[i] > values[high]) high = i;
    }
    kept.add(times[Math.min(low, high)]).add(times[Math.max(low, high)]);
  }
  return [from, ...kept, to];
}

/** About how far a smooth curve, known at these times, is from the straight line drawn for it. */
function sag(times, values, t) {
  const first = Math.min(Math.max(locate(times, t)[0], 1), times.length - 2);
  const sags = [first, first + 1].map((i) => {
    const share = (times[i] - times[i - 1]) / (times[i + 1] - times[i - 1]);
    return Math.abs(values[i - 1] + share * (values[i + 1] - values[i - 1]) - values[i]) / 4;
  });
  const known = sags.filter(Number.isFinite);
  return known.length ? Math.min(...known) : 0; // the larger may be a jump beside it
}

/** The same, of a tone as it is stored. */
function toneError({ t: times, real, imaginary }, t) {
  const own = (values) => sag(times, values, t) + values.errorAt(locate(times, t)[0]);
  return [...real, ...imaginary].reduce((sum, values) => sum + own(values), 0);
}

/** A smooth curve with its band. */
function banded(times, band, part, view) {
  const [values, reach] = [band.values[part], band.reach[part]];
  const read = (t) => ({ value: straight(times, values, t), reach: straight(times, reach, t) });
  const pieces = view.stretches.map((stretch) =>
    cornersIn(stretch, times, values, view).map((t) => [t, read(t).value, read(t).reach]),
  );
  return { kind: "band", pieces, read: (t) => ({ ...read(t), error: sag(times, values, t) }) };
}

/** A curve of a tone with breaks, which is there only in its `episodes`. */
function bandedIn(episodes, times, band, view) {
  const stretches = view.stretches
    .flatMap(([from, to]) => episodes.map(([a, b]) => [Math.max(from, a), Math.min(to, b)]))
    .filter(([from, to]) => from < to);
  const look = banded(times, band, 0, { ...view, stretches });
  const isOn = (t) => episodes.some(([start, stop]) => t >= start && t <= stop);
  return { ...look, read: (t) => (isOn(t) ? look.read(t) : null) };
}

/** The sum of some tones, on a `trend` if there is one. */
function summed(tones, trend, view) {
  const cycles = tones.map((tone) => tone.cycles(view.from, view.to));
  const needed = Math.max(0, ...tones.map((tone, k) => 6 * tone.harmonics * cycles[k]));
  if (needed <= MOST_POINTS && cycles.every((count) => count <= MOST_CYCLES)) {
    const base = (t) => (trend ? straight(trend.t, trend.values, t) : 0);
    const at = (t) => tones.reduce((sum, tone) => sum + tone.at(t), base(t));
    const pieces = view.stretches.map((s) => spread(s, view, MOST_POINTS).map((t) => [t, at(t)]));
    const error = (t) =>
      tones.reduce((sum, tone) => sum + toneError(tone.stored, t), trend ? sag(trend.t, trend.values, t) : 0);
    return { kind: "line", pieces, read: (t) => ({ value: at(t), error: error(t) }) };
  }
  const half = view.span / view.columns / 2;
  function column(t) {
    const ends = [t - half, t + half];
    const parts = tones.map((tone, k) =>
      cycles[k] > MOST_CYCLES ? tone.swing(...ends) : tone.reached(...ends),
    );
    if (trend) parts.push(extent(trend.t, trend.values, ...ends));
    return [t, ...[0, 1].map((side) => parts.reduce((sum, part) => sum + part[side], 0))];
  }
  return envelope(view.stretches.map((s) => spread(s, view, view.columns).map(column)), 6 * half);
}

/** Single samples that are marked. Each has its time, and then a value for each part. */
function marked(samples, part, view) {
  const shown = samples.filter(([t]) => t >= view.from && t <= view.to);
  return { kind: "marks", pieces: [shown.map((s) => [s[0], s[1 + part]])], read: () => null };
}
