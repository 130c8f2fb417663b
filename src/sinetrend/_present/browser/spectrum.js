// The spectrum, with its lines named.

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
  const axis = (text, type) => ({ title: { text: literal(text) }, type, gridcolor: GRID, exponentformat: "e" });
  const label = ([name, frequency, amplitude], i) => ({
    ...{ text: literal(name), font: { size: 11 }, arrowhead: 0, arrowwidth: 0.7, ax: 0 },
    x: isSigned ? frequency : Math.log10(frequency),
    y: Math.log10(amplitude),
    ay: -14 - 14 * (i % 3),
    bgcolor: "#ffffffc0",
  });
  return {
    ...{ width, height: 400, margin: { ...MARGIN, t: 64 }, dragmode: firstDragMode() },
    font: { family: "system-ui, sans-serif", size: 12, color: "#1d2329" },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", font: { size: 11 } },
    xaxis: axis(titles[0], isSigned ? "linear" : "log"),
    yaxis: { ...axis(titles[1], "log"), range: [bottom, top + 0.22 * (top - bottom)] },
    annotations: lines.map(label),
  };
}

async function showSpectrum(figure) {
  const spectrum = await unpack(JSON.parse(figure.querySelector("script").textContent));
  const plot = figure.querySelector(".plot");
  const draw = (width = figure.clientWidth) =>
    Plotly.react(plot, spectrumTraces(spectrum), spectrumLayout(spectrum, width), config);
  const config = configOf(() => draw());
  await draw();
  plot.on("plotly_doubleclick", () => draw());
  onNewWidth(figure, (width) => Plotly.relayout(plot, { width }));
}
