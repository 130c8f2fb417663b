// Undoes packing.py.

const KINDS = { u1: Uint8Array, u2: Uint16Array, u4: Uint32Array, f8: Float64Array };
const MISSING = 65535;

async function inflate(text) {
  const letters = atob(text);
  const bytes = new Uint8Array(letters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = letters.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function fromPlanes(planes, Kind) {
  const width = Kind.BYTES_PER_ELEMENT;
  const count = planes.length / width;
  const bytes = new Uint8Array(planes.length);
  for (let k = 0; k < width; k++) {
    for (let i = 0; i < count; i++) bytes[i * width + k] = planes[k * count + i];
  }
  return new Kind(bytes.buffer);
}

function filled(count, valueAt) {
  const values = new Float64Array(count);
  for (let i = 0; i < count; i++) values[i] = valueAt(i);
  return values;
}

const UNPACK = {
  levels({ block, low, step, codes }) {
    const values = filled(codes.length, (i) => {
      const k = Math.floor(i / block);
      return codes[i] === MISSING ? NaN : low[k] + step[k] * codes[i];
    });
    return Object.assign(values, { errorAt: (i) => step[Math.floor(i / block)] / 2 });
  },
  even: ({ count, first, step, last }) =>
    filled(count, (i) => (i < count - 1 ? first + i * step : last)),
  ticks({ first, tick, steps }) {
    let ticks = 0;
    return filled(steps.length, (i) => first + tick * (ticks += steps[i]));
  },
};

/** Replaces every packed array in `value`, however deep, by its numbers. */
async function unpack(value) {
  if (value === null || typeof value !== "object") return value;
  if (value.packed in KINDS) return fromPlanes(await inflate(value.bytes), KINDS[value.packed]);
  await Promise.all(Object.keys(value).map(async (key) => (value[key] = await unpack(value[key]))));
  return value.packed ? UNPACK[value.packed](value) : value;
}
