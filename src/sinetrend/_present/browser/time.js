// Ticks and text for the time axis. Plotly's own dates stop at a tenth of a millisecond, so its
// axis is given plain numbers: on a dated clock, seconds from the whole second `epoch`.

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
const MONTH = 30.44 * DAY;
const CLOCK_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((n) => [n, n * MINUTE]),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR),
  ...[1, 2, 4, 7, 14].map((n) => n * DAY),
].sort((a, b) => a - b);

/** The next step of 1, 2 or 5 times a power of ten. */
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((n) => n * power >= least);
}

/** The decimal places that show a difference of `step`. */
function placesFor(step) {
  return Math.min(Math.max(Math.ceil(-Math.log10(step) - 1e-9), 0), 100);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  const count = Math.max(Math.floor(to / step) - first + 1, 0);
  return Array.from({ length: count }, (_, i) => (first + i) * step);
}

function withoutZeros(text) {
  return text.replace(/(\.\d*?)0+$/, "$1").replace(/\.$/, "");
}

function numberAxis({ units, after, base }) {
  const unitFor = ({ span }) => units.find((unit) => span >= unit.least) ?? units.at(-1);
  return {
    title: (view) => titled("time", unitFor(view)) + after,
    ticks(view, count) {
      const { size } = unitFor(view);
      const step = roundStep(view.span / size / count);
      const values = multiples(step, view.from / size, view.to / size);
      return values.map((value) => [value * size, value.toFixed(placesFor(step))]);
    },
    rounded(t, view, resolution) {
      const { size } = unitFor(view);
      return Number((t / size).toFixed(placesFor(resolution / size))) * size;
    },
    column: [titled("time", base) + after, (t) => String(Number(t.toPrecision(15)))],
    text(t, view, resolution) {
      const { size, name } = unitFor(view);
      return `${withoutZeros((t / size).toFixed(placesFor(resolution / size)))} ${name}${after}`;
    },
  };
}

/** It shows the clock of a `zone`, whose `offsets` from UTC start at these seconds of the epoch. */
function dateAxis({ epoch, zone, offsets }) {
  const ahead = (t) => (offsets.findLast(([from]) => from <= epoch + t) ?? offsets[0])[1];
  function dayAndTime(t, places) {
    const scale = 10 ** Math.min(places, 9);
    const fraction = Math.round((t - Math.floor(t)) * scale) / scale;
    const second = new Date((epoch + Math.floor(t) + Math.floor(fraction)) * 1000);
    const [day, time] = second.toISOString().split("T");
    return [day, time.slice(0, 8) + (fraction % 1).toFixed(Math.min(places, 9)).slice(1)];
  }

  function monthTicks({ from, to }, least) {
    const step = [1, 2, 3, 6].find((n) => n >= least) ?? 12 * roundStep(Math.max(least / 12, 1));
    const [first, last] = [from, to].map((t) => {
      const date = new Date((epoch + t) * 1000);
      return 12 * date.getUTCFullYear() + date.getUTCMonth();
    });
    return multiples(step, first, last).map((month) => {
      const t = new Date(0).setUTCFullYear(0, month) / 1000 - epoch;
      return [t, dayAndTime(t, 0)[0].slice(0, step < 12 ? -3 : -6)];
    });
  }

  function clockTicks({ from, to }, step) {
    const past = step < 1 ? 0 : epoch % step;
    let lastDay;
    return multiples(step, from + past, to + past).map((value) => {
      const [day, time] = dayAndTime(value - past, placesFor(step));
      const below = day === lastDay ? "" : `<br>${day}`;
      lastDay = day;
      return [value - past, step >= DAY ? day : (step < MINUTE ? time : time.slice(0, 5)) + below];
    });
  }

  function localTicks(view, count) {
    const least = view.span / count;
    if (least < 0.5) return clockTicks(view, roundStep(Math.max(least * 1.3, 1e-9)));
    const step = CLOCK_STEPS.find((each) => each >= least);
    return step ? clockTicks(view, step) : monthTicks(view, least / MONTH);
  }
  const local = (t, places) => withoutZeros(dayAndTime(t + ahead(t), places).join(" "));
  return {
    title: () => titled("time", { name: zone }),
    ticks(view, count) {
      const [from, to] = [view.from, view.to].map((t) => t + ahead(view.from));
      const ticks = localTicks({ from, to: to + ahead(view.to) - ahead(view.from), span: view.span }, count);
      return ticks.map(([t, text]) => [t - ahead(t - ahead(view.from)), text]);
    },
    rounded: (t, view, resolution) => Number(t.toFixed(Math.min(placesFor(resolution), 9))),
    column: [titled("time", { name: zone }), (t) => local(t, 6)],
    text: (t, view, resolution) => `${local(t, placesFor(resolution))} ${zone}`.trimEnd(),
  };
}

function timeAxis(axis) {
  return "epoch" in axis ? dateAxis(axis) : numberAxis(axis);
}
