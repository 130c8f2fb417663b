// Starts each figure, and draws it again whenever its view changes.

const PAPER = { width: 660, height: 880 };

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

/** A finger that drags must scroll the page, until a button says otherwise. */
function firstDragMode() {
  return matchMedia("(pointer: coarse)").matches ? false : "zoom";
}

/** Calls back with the width and the most height: on screen, and for paper. */
function onNewWidth(figure, draw) {
  window.addEventListener("beforeprint", () => draw(PAPER.width, PAPER.height));
  for (const type of ["resize", "afterprint"]) {
    window.addEventListener(type, () => matchMedia("print").matches || draw(figure.clientWidth));
  }
}

/** A copy of the time axis, which stays in sight while the panels scroll. */
function showAxis(strip, { tickvals, ticktext }, { view, time }) {
  const label = (text, share) => {
    const span = Object.assign(document.createElement("span"), { textContent: text });
    span.style.left = `${MARGIN.l + share * view.columns}px`;
    return span;
  };
  const ticks = tickvals.map((t, i) => [ticktext[i].replace("<br>", "\n"), (t - view.from) / view.span]);
  const inside = ticks.filter(([, share]) => share >= 0 && share <= 1);
  strip.replaceChildren(...[...inside, [time.title(view), 0.5]].map((each) => label(...each)));
}

function listen(figure, records, shown) {
  const plot = figure.querySelector(".plot");
  for (const type of ["pointermove", "pointerdown", "pointerup", "pointerleave", "pointercancel"]) {
    const isLifted = (event) => event.pointerType === "touch" && type === "pointerleave";
    plot.addEventListener(type, (e) => isLifted(e) || showReadout(figure, e, shown()), true);
  }
  const [picture, data] = figure.querySelectorAll("button[name]");
  picture.addEventListener("click", () => savePicture(plot));
  data.addEventListener("click", () => saveData(records, shown().time, shown().view));
}

/** The first record, on a time axis that holds them all. */
function spanning(records) {
  const start = Math.min(...records.map(({ axis }) => axis.start));
  const span = Math.max(...records.map(({ axis }) => axis.start + axis.span)) - start;
  return { ...records[0], longGaps: [], axis: { ...records[0].axis, start, span } };
}

async function explore(figure, records) {
  const [isOverlay, plot] = [figure.matches(".overlay"), figure.querySelector(".plot")];
  const record = isOverlay ? spanning(records) : records[0];
  const plain = isOverlay ? overlayPanels(records) : panelsOf(record);
  const [time, disturbances] = [timeAxis(record.axis), records.flatMap((r) => r.disturbances)];
  const reset = () => draw([-Infinity, Infinity]);
  const config = configOf(reset);
  let shown;
  function draw(range, width = figure.clientWidth, tallest = Infinity) {
    const view = viewOf(range, record, width);
    const panels = plain.map((panel) => {
      const looks = panel.series.map((series) => series.look(view));
      return { ...panel, looks, range: verticalRange(looks, view) };
    });
    shown = { panels, view, time };
    const { data, layout } = figureOf(panels, time, view, tallest);
    layout.dragmode = plot.layout?.dragmode ?? firstDragMode();
    layout.shapes = shading(disturbances, view, record.colours.alert, layout.yaxis.domain[1]);
    showAxis(figure.querySelector(".axis"), layout.xaxis, shown);
    return Plotly.react(plot, data, layout, config);
  }
  await reset();
  plot.on("plotly_relayout", () => draw(plot.layout.xaxis.range));
  if (firstDragMode()) plot.on("plotly_doubleclick", reset); // two taps are two readings
  onNewWidth(figure, (...size) => draw(plot.layout.xaxis.range, ...size));
  listen(figure, records, () => shown);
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
  const own = [...document.querySelectorAll(".explorer:not(.overlay)")];
  const records = own.map(async (figure) => unpack(JSON.parse(figure.querySelector("script").text)));
  for (const figure of document.querySelectorAll(".explorer, .spectrum")) {
    try {
      await loaded;
      const shown = figure.matches(".overlay") ? records : [records[own.indexOf(figure)]];
      if (figure.matches(".spectrum")) await showSpectrum(figure);
      else await explore(figure, await Promise.all(shown));
      figure.dataset.state = "drawn";
    } catch (error) {
      figure.querySelector(".plot").textContent = `This browser cannot draw the panels: ${error}`;
      figure.dataset.state = "failed";
      console.error(error);
    }
  }
}

start();
