// Starts each figure, and draws it again whenever its view changes.

/** The parts of a view that are outside the record's long gaps, or very near their ends. */
function stretchesIn(from, to, { longGaps, axis }) {
  const spare = Math.min(Math.max(axis.step / 2, (to - from) / 600), axis.span / 600);
  const edges = [from, ...longGaps.flatMap(([a, b]) => [a + spare, b - spare]), to];
  return Array.from({ length: edges.length / 2 }, (_, i) => [
    Math.max(edges[2 * i], from),
    Math.min(edges[2 * i + 1], to),
  ]).filter(([a, b]) => a < b);
}

/** The view nearest to the range that lies within the record, and that floats can resolve. */
function viewOf([left, right], record, width) {
  const { start, span: whole, step } = record.axis;
  const span = Math.min(Math.max(right - left, 1e-11 * (Math.abs(start) + whole)), whole);
  const from = Math.max(Math.min(left, start + whole - span), start);
  const columns = Math.max(width - MARGIN.l - MARGIN.r, 100);
  const stretches = stretchesIn(from, from + span, record);
  return { from, to: from + span, span, step, columns, stretches };
}

function configOf(reset) {
  const home = { name: "Show the whole record", icon: Plotly.Icons.home, click: reset };
  return {
    modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", home]],
    displayModeBar: true,
    displaylogo: false,
    showSendToCloud: false,
    showTips: false,
    showAxisRangeEntryBoxes: false,
    doubleClick: false,
    typesetMath: false,
  };
}

async function explore(figure) {
  const record = await unpack(JSON.parse(figure.querySelector("script").textContent));
  const plot = figure.querySelector(".plot");
  const [plain, time] = [panelsOf(record), timeAxis(record.axis)];
  const reset = () => draw([-Infinity, Infinity]);
  const config = configOf(reset);
  let shown;

  function draw(range) {
    const view = viewOf(range, record, figure.clientWidth);
    const panels = plain.map((panel) => {
      const looks = panel.series.map((series) => series.look(view));
      return { ...panel, looks, range: verticalRange(looks, view) };
    });
    shown = { panels, view, time };
    const { data, layout } = figureOf(panels, time, view);
    layout.dragmode = plot.layout?.dragmode ?? "zoom";
    return Plotly.react(plot, data, layout, config);
  }

  await reset();
  plot.on("plotly_relayout", () => draw(plot.layout.xaxis.range));
  plot.on("plotly_doubleclick", reset);
  window.addEventListener("resize", () => draw(plot.layout.xaxis.range));
  for (const type of ["mousemove", "mousedown", "mouseleave"]) {
    plot.addEventListener(type, (event) => showReadout(figure, event, shown), type === "mousedown");
  }
}

/** The page's policy lets this run by its hash. */
async function loadPlotly() {
  const code = await inflate(document.querySelector("#plotly").text);
  const script = document.createElement("script");
  script.textContent = new TextDecoder().decode(code);
  document.head.append(script);
}

async function start() {
  const loaded = loadPlotly();
  for (const figure of document.querySelectorAll(".explorer")) {
    try {
      await loaded;
      await explore(figure);
      figure.dataset.state = "drawn";
    } catch (error) {
      figure.querySelector(".plot").textContent = `This browser cannot draw the panels: ${error}`;
      figure.dataset.state = "failed";
      console.error(error);
    }
  }
}

start();
