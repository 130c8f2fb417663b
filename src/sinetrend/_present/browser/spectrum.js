// The spectrum, with its lines named.

const NAME = { letter: 6.6, height: 18 };

function spectrumTraces({ frequency, curves, lines, colour }) {
  const x = Array.from(frequency);
  const hovertemplate = "%{x:.6~g}: %{y:.3~g}<extra></extra>";
  const traces = curves.map(([name, color, logs]) => ({
    ...{ name, x, hovertemplate, mode: "lines", line: { color, width: 1 } },
    y: Array.from(logs, (log) => 10 ** log),
  }));
  const [names, places, heights] = [0, 1, 2].map((k) => lines.map((line) => line[k]));
  const marks = { name: "lines", x: places, y: heights, text: names.map(literal), mode: "markers" };
  return [...traces, { ...marks, hoverinfo: "text", marker: { color: colour }, showlegend: false }];
}

function spectrumLayout({ curves, lines, titles, isSigned }, width) {
  const residual = Float64Array.from(curves[1][2]).sort();
  const bottom = residual[Math.floor(residual.length / 100)] - 0.5;
  const top = [...curves[0][2], ...lines.map((line) => Math.log10(line[2]))].reduce((a, b) => Math.max(a, b));
  const axis = (text, type) => ({ title: { text: literal(text) }, type, gridcolor: GRID });
  return {
    ...{ width, height: 420, margin: { ...MARGIN, t: 84 }, dragmode: firstDragMode() },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2329" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } },
    xaxis: { ...axis(titles[0], isSigned ? "linear" : "log"), exponentformat: "power" },
    yaxis: { ...axis(titles[1], "log"), tickformat: "~g", range: [bottom, top + 0.22 * (top - bottom)] },
  };
}

/** Each name in the view goes just above its line, or higher until it is clear of the others. */
function lineNames({ lines, isSigned }, { width, height, margin, xaxis, yaxis }) {
  const [across, up] = [width - margin.l - margin.r, height - margin.t - margin.b];
  const share = (value, { range: [low, high] }) => (value - low) / (high - low);
  const taken = [];
  return lines.flatMap(([name, frequency, amplitude]) => {
    const [x, y] = [isSigned ? frequency : Math.log10(frequency), Math.log10(amplitude)];
    const [left, top, half] = [across * share(x, xaxis), up * (1 - share(y, yaxis)), NAME.letter * name.length / 2];
    if (!(left >= 0 && left <= across && top >= 0 && top <= up)) return [];
    const middle = Math.min(Math.max(left, half), across - half);
    const isClear = (level) =>
      taken.every(([a, b, reach]) => Math.abs(a - middle) > reach + half || Math.abs(b - level) >= NAME.height);
    let level = top - NAME.height;
    while (!isClear(level)) level -= 2;
    if (level < 0 && taken.length) return []; // it shows on zooming in
    taken.push([middle, level, half]);
    const arrow = { arrowhead: 0, arrowwidth: 0.7, ax: middle - left, ay: level - top };
    return [{ text: literal(name), x, y, font: { size: 11 }, bgcolor: "#ffffffc0", ...arrow }];
  });
}

async function showSpectrum(figure) {
  const spectrum = await unpack(JSON.parse(figure.querySelector("script").textContent));
  const plot = figure.querySelector(".plot");
  const name = () => Plotly.relayout(plot, { annotations: lineNames(spectrum, plot.layout) });
  const draw = () =>
    Plotly.react(plot, spectrumTraces(spectrum), spectrumLayout(spectrum, figure.clientWidth), config).then(name);
  const config = configOf(draw);
  await draw();
  plot.on("plotly_relayout", (change) => "annotations" in change || name());
  plot.on("plotly_doubleclick", draw);
  onNewWidth(figure, (width) => {
    const layout = { ...plot.layout, width };
    Plotly.react(plot, plot.data, { ...layout, annotations: lineNames(spectrum, layout) }, config);
  });
}
