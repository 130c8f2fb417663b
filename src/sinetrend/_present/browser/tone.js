// Curves between their stored times, and the tone cycle by cycle (see timeline.py).

/** How many of the sorted times are less than `t`. */
function countBelow(times, t) {
  let [low, high] = [0, times.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (times[middle] < t) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The interval that holds `t`, and how far through it `t` lies. */
function locate(times, t) {
  const i = Math.max(Math.min(countBelow(times, t) - 1, times.length - 2), 0);
  return [i, Math.min(Math.max((t - times[i]) / (times[i + 1] - times[i]), 0), 1) || 0];
}

function between(values, i, u) {
  return u === 0 ? values[i] : u === 1 ? values[i + 1] : (1 - u) * values[i] + u * values[i + 1];
}

function straight(times, values, t) {
  return between(values, ...locate(times, t));
}

/** The lowest and highest of a curve that is straight between its times. */
function extent(times, values, from, to) {
  const ends = [straight(times, values, from), straight(times, values, to)];
  let [low, high] = [Math.min(...ends), Math.max(...ends)];
  for (let i = countBelow(times, from); times[i] < to; i++) {
    low = Math.min(low, values[i]);
    high = Math.max(high, values[i]);
  }
  return [low, high];
}

/** The real part of a tone, or with `part` 1 its imaginary part. */
class Tone {
  constructor({ t, turns, frequency, real, imaginary }, part) {
    Object.assign(this, { t, turns, real, imaginary, part });
    this.frequency = frequency.values[0];
    this.harmonics = real.length;
  }

  at(t) {
    const [i, u] = locate(this.t, t);
    const step = this.t[i + 1] - this.t[i];
    const gain = this.turns[i + 1] - this.turns[i];
    const [early, late] = [step * this.frequency[i] - gain, step * this.frequency[i + 1] - gain];
    const turns = (this.turns[i] % 1) + u * gain + u * (1 - u) * ((1 - u) * early - u * late);
    return this.atPhase(i, u, turns);
  }

  /** Sums the harmonics by Horner's rule. */
  atPhase(i, u, turns) {
    const cos = Math.cos(2 * Math.PI * turns);
    const sin = Math.sin(2 * Math.PI * turns);
    let re = 0;
    let im = 0;
    for (let k = this.harmonics - 1; k >= 0; k--) {
      const a = re + between(this.real[k], i, u);
      const b = im + between(this.imaginary[k], i, u);
      re = a * cos - b * sin;
      im = a * sin + b * cos;
    }
    return this.part ? im : re;
  }

  /** The most cycles that there can be between two times. */
  cycles(from, to) {
    return (to - from) * Math.max(...extent(this.t, this.frequency, from, to).map(Math.abs));
  }

  /** The lowest and highest value between two times. */
  reached(from, to) {
    const steps = Math.ceil(16 * this.harmonics * this.cycles(from, to)) || 1;
    const values = filled(steps + 1, (i) => this.at(from + ((to - from) * i) / steps));
    return [Math.min(...values), Math.max(...values)];
  }

  /** The lowest and highest value that a whole cycle would have between two times. */
  swing(from, to) {
    this.envelope ??= this.troughsAndCrests();
    return this.envelope.map((side, k) => extent(this.t, side, from, to)[k]);
  }

  troughsAndCrests() {
    const phases = 32 + 12 * this.harmonics;
    const phasors = [...this.real, ...this.imaginary];
    const [troughs, crests] = [[], []];
    let cycle;
    for (let i = 0; i < this.t.length; i++) {
      if (phasors.some((values) => values[i] !== values[i - 1])) {
        cycle = filled(phases, (k) => this.atPhase(i, 0, k / phases));
      }
      troughs.push(Math.min(...cycle));
      crests.push(Math.max(...cycle));
    }
    return [troughs, crests];
  }
}
