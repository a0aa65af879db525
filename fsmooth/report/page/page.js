// The page's script. Text from the data is only ever set as textContent, or escaped for plotly.
"use strict";

const page = JSON.parse(document.getElementById("data").textContent);
const PIXEL_COLUMNS = 1200;
const MAX_DOTS = 1500; // More samples than this are drawn as a line.
const MAX_LABELS = 4; // The names of weaker tones appear under the pointer.
const COLOURS = { input: "#9aa3ad", result: themeColour("result"), band: "rgba(11, 95, 176, 0.2)", reference: "#e07b00" };
const ALTERNATIVE_COLOURS = ["#1a9850", "#c51b7d", "#7b4fc4", "#8c510a", "#01869e", "#b8860b", "#d6452b", "#4d4d4d"];
const CONFIG = { responsive: true, displaylogo: false, doubleClick: "autosize", showSendToCloud: false,
  displayModeBar: matchMedia("(pointer: coarse)").matches || "hover",
  modeBarButtons: [["toImage", "zoom2d", "pan2d", "autoScale2d"]] };
const LOG_TICKS = { type: "log", minorloglabels: "complete", exponentformat: "none" };
const IS_TOUCHED = matchMedia("(pointer: coarse)").matches; // There a swipe scrolls, and the toolbar turns zooming on.

let shown = null; // The unpacked series, with its `range` of x. That is null when it is zoomed out.
let latestRequest = 0;
const chosenAlternatives = new Set();

const byId = (id) => document.getElementById(id);

function themeColour(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

/** Plotly reads a few HTML tags in its labels. */
function plainText(text) {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// Unpacking. packing.py describes the format.

function toBytes(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

async function inflate(base64) {
  const stream = new Blob([toBytes(base64)]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack(packed) {
  const bytes = await inflate(packed.data);
  const values = new Float64Array(packed.length).fill(NaN);
  let position = Math.ceil(packed.length / 8);
  let level = 0;
  for (let row = 0; row < packed.length; row++) {
    if (!((bytes[row >> 3] >> (row & 7)) & 1)) continue;
    let zigzag = 0;
    for (let plane = packed.planes - 1; plane >= 0; plane--) {
      zigzag = 256 * zigzag + bytes[position + plane * packed.known];
    }
    level += zigzag % 2 ? -(zigzag + 1) / 2 : zigzag / 2;
    values[row] = packed.low + level * packed.step;
    position++;
  }
  return values;
}

async function unpackSeries(series) {
  const arrays = {};
  for (const [name, packed] of Object.entries(series.arrays)) arrays[name] = await unpack(packed);
  arrays.residual ??= arrays.input.map((value, row) => value - arrays.result[row]);
  const alternatives = [];
  for (const each of series.alternatives) {
    alternatives.push({ ...each, values: each.values && (await unpack(each.values)) });
  }
  const grid = series.grid && { x: await unpack(series.grid.x), y: await unpack(series.grid.y) };
  return { ...series, arrays, alternatives, grid, range: null };
}

// Choosing the rows to draw.

function firstRowFrom(x, value) {
  let low = 0;
  let high = x.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (x[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Return the first visible row, and the row after the last. One more on each side lets a line reach the edge. */
function visibleSpan(x) {
  if (!shown.range) return [0, x.length];
  return [Math.max(firstRowFrom(x, shown.range[0]) - 1, 0), Math.min(firstRowFrom(x, shown.range[1]) + 1, x.length)];
}

/** Keep the lowest and the highest row in each column of pixels. A column without values keeps a missing one. */
function rowsToDraw(x, y) {
  const [start, stop] = visibleSpan(x);
  const length = stop - start > 2 * PIXEL_COLUMNS ? Math.ceil((stop - start) / PIXEL_COLUMNS) : 1;
  const rows = [];
  for (let first = start; first < stop; first += length) {
    let lowest = first;
    let highest = first;
    for (let row = first + 1; row < Math.min(first + length, stop); row++) {
      if (y[row] < y[lowest] || Number.isNaN(y[lowest])) lowest = row;
      if (y[row] > y[highest] || Number.isNaN(y[highest])) highest = row;
    }
    rows.push(Math.min(lowest, highest));
    if (lowest !== highest) rows.push(Math.max(lowest, highest));
  }
  return rows;
}

/** Plotly would read a number of milliseconds in the browser's own time zone, so dates are given as text. */
function toPlotAxis(value) {
  return shown.axis.is_dated ? new Date(Math.round(1000 * value)).toISOString().slice(0, -1) : value;
}

function fromPlotAxis(value) {
  if (shown.axis.is_logarithmic) return 10 ** value;
  if (!shown.axis.is_dated) return value;
  const [day, time = "00"] = String(value).split(/[ T]/);
  const [hours, minutes = 0, seconds = 0] = time.split(":").map(Number);
  return Date.parse(day) / 1000 + 3600 * hours + 60 * minutes + seconds;
}

// Traces.

function points(y, x = shown.arrays.x) {
  const rows = rowsToDraw(x, y);
  return { x: rows.map((row) => toPlotAxis(x[row])), y: rows.map((row) => (Number.isNaN(y[row]) ? null : y[row])) };
}

/** A line breaks at missing values. A value that stands alone between two of them gets a dot. */
function curve(name, y, colour, width, more = {}) {
  const drawn = points(y);
  const isAlone = drawn.y.map((value, i) => value !== null && drawn.y[i - 1] == null && drawn.y[i + 1] == null);
  const dots = isAlone.includes(true) && { mode: "lines+markers", marker: { size: isAlone.map((alone) => 4 * alone) } };
  return { name: plainText(name), uid: uid(name), ...drawn, mode: "lines", line: { color: colour, width }, ...dots, ...more };
}

function uid(name) {
  return name.replace(/\W/g, "-");
}

function samples(name, y, more = {}) {
  const [start, stop] = visibleSpan(shown.arrays.x);
  if (stop - start > MAX_DOTS) return curve(name, y, COLOURS.input, 1, more);
  return { name, uid: uid(name), ...points(y), mode: "markers", marker: { color: COLOURS.input, size: 4 }, ...more };
}

function marks(name, y, symbol, colour) {
  return { name, uid: name, ...points(y), mode: "markers", marker: { symbol, size: 8, color: colour } };
}

/** A masked value such as -999 must not set the scale. It is drawn at the signal's edge, and the pointer shows it. */
function maskedMarks() {
  const trace = marks("masked", shown.arrays.masked, "x", "#e07b00");
  const known = shown.arrays.input.filter((value) => !Number.isNaN(value));
  const low = known.reduce((a, b) => Math.min(a, b), Infinity);
  const high = known.reduce((a, b) => Math.max(a, b), -Infinity);
  const y = trace.y.map((value) => (value === null || !known.length ? value : Math.min(Math.max(value, low), high)));
  return { ...trace, y, customdata: trace.y, hovertemplate: "%{customdata}" };
}

/** Each stretch without missing values is a polygon of its own. */
function band(yaxis) {
  const { x, lower, upper } = shown.arrays;
  const outline = { x: [], y: [] };
  let stretch = [];
  const rows = [...new Set([...rowsToDraw(x, lower), ...rowsToDraw(x, upper)])].sort((a, b) => a - b);
  for (const row of [...rows, -1]) {
    if (row >= 0 && !Number.isNaN(lower[row])) {
      stretch.push(row);
    } else if (stretch.length) {
      const back = stretch.toReversed();
      outline.x.push(...[...stretch, ...back].map((each) => toPlotAxis(x[each])), null);
      outline.y.push(...stretch.map((each) => lower[each]), ...back.map((each) => upper[each]), null);
      stretch = [];
    }
  }
  const style = { mode: "lines", fill: "toself", fillcolor: COLOURS.band, line: { width: 0 }, hoverinfo: "skip" };
  return { name: "confidence band", uid: "band", ...outline, ...style, yaxis };
}

function signalTraces() {
  const arrays = shown.arrays;
  const traces = [samples("input", arrays.input)];
  if (arrays.lower) traces.push(band(arrays.derivative ? "y3" : "y"));
  if (arrays.reference) traces.push(curve("reference", arrays.reference, COLOURS.reference, 1.5));
  traces.push(curve("result", arrays.result, COLOURS.result, 2));
  if (shown.grid) {
    const style = { mode: "lines+markers", line: { color: themeColour("text"), width: 1 }, marker: { size: 4 } };
    traces.push({ name: "written on the new grid", uid: "grid", ...points(shown.grid.y, shown.grid.x), ...style });
  }
  shown.alternatives.forEach((each, index) => {
    if (each.values && chosenAlternatives.has(each.label)) {
      traces.push(curve(each.label, each.values, alternativeColour(index), 2));
    }
  });
  if (arrays.masked) traces.push(maskedMarks());
  if (arrays.repaired) traces.push(marks("replaced", arrays.repaired, "circle-open", "#d62728"));
  traces.push(samples("residual", arrays.residual, { yaxis: "y2", showlegend: false }));
  if (arrays.derivative) {
    traces.push(curve("derivative", arrays.derivative, COLOURS.result, 2, { yaxis: "y3", showlegend: false }));
  }
  return traces;
}

function alternativeColour(index) {
  return ALTERNATIVE_COLOURS[index % ALTERNATIVE_COLOURS.length];
}

// Plots.

function layoutOf(axes) {
  const legend = { orientation: "h", x: 0, y: 1, yanchor: "bottom" };
  const font = { family: "system-ui, sans-serif", size: 12, color: themeColour("text") };
  const rules = { gridcolor: themeColour("rule") };
  const theme = { font, paper_bgcolor: themeColour("page"), plot_bgcolor: themeColour("page"),
    template: { layout: { xaxis: rules, yaxis: rules } } };
  const pointer = { hovermode: "closest", dragmode: IS_TOUCHED ? false : "zoom" };
  return { ...theme, ...pointer, legend, margin: { l: 70, r: 16, t: 30, b: 48 }, ...axes };
}

function axisType(axis) {
  if (axis.is_logarithmic) return "log";
  return axis.is_dated ? "date" : "linear";
}

function valueAxis(title, domain) {
  return { title: { text: title }, domain, zeroline: false, fixedrange: true, automargin: true };
}

function drawSignal() {
  const xaxis = { title: { text: plainText(shown.axis.label) }, type: axisType(shown.axis), anchor: "y2", zeroline: false };
  if (shown.plotRange) xaxis.range = shown.plotRange;
  const yaxis = { ...valueAxis(plainText(shown.title), [0.29, 1]), fixedrange: false };
  const layout = layoutOf({ xaxis, yaxis, yaxis2: valueAxis("residual", [0, 0.24]) });
  if (shown.arrays.derivative) {
    layout.yaxis.domain = [0.56, 1];
    layout.yaxis2.domain = [0, 0.18];
    layout.yaxis3 = valueAxis("derivative", [0.22, 0.52]);
  }
  layout.uirevision = `series ${latestRequest}`; // Keeps the zoom and the hidden curves while the points change.
  return Plotly.react(byId("signal"), signalTraces(), layout, CONFIG);
}

function onZoom(change) {
  if (!Object.keys(change).some((key) => key.startsWith("xaxis."))) return;
  const axis = byId("signal").layout.xaxis;
  shown.range = change["xaxis.autorange"] ? null : axis.range.map(fromPlotAxis).sort((a, b) => a - b);
  shown.plotRange = shown.range && [...axis.range];
  drawSignal();
  shareZoom("signal");
}

/** A recording's waveform and its spectrograms have one time axis, and the spectrograms one of frequency too. */
function shareZoom(source) {
  if (!page.players) return;
  for (const target of ["signal", "spectrogram-before", "spectrogram-after"]) {
    if (target === source || !byId(target).layout) continue;
    const update = {};
    for (const name of [source, target].includes("signal") ? ["xaxis"] : ["xaxis", "yaxis"]) {
      const [from, to] = [source, target].map((id) => byId(id).layout[name]);
      if (from.autorange && !to.autorange) update[`${name}.autorange`] = true;
      if (!from.autorange && String(from.range) !== String(to.range)) update[`${name}.range`] = [...from.range];
    }
    if (Object.keys(update).length) Plotly.relayout(target, update);
  }
}

async function drawSpectrum(spectrum) {
  const powersOfTen = async (packed) => Array.from(await unpack(packed), (value) => 10 ** value);
  const x = await powersOfTen(spectrum.x);
  const traces = [];
  for (const name of ["input", "result"]) {
    traces.push({ name, x, y: await powersOfTen(spectrum[name]), mode: "lines", line: { color: COLOURS[name], width: 1.3 } });
  }
  const yaxis = { title: { text: "power spectral density" }, type: "log", exponentformat: "power" };
  const powers = traces[0].y.filter((power) => power > 0);
  if (powers.length) yaxis.range = [Math.log10(Math.min(...powers)) - 2.5, Math.log10(Math.max(...powers)) + 0.5];
  if (powers.length && spectrum.tones.length) {
    const top = 10 ** (yaxis.range[1] += 1.5) / 20;
    const text = spectrum.tones.map(([, name]) => plainText(name));
    traces.push({ name: "tones", x: spectrum.tones.map(([place]) => place), y: text.map(() => top), hovertext: text,
      text: text.slice(0, MAX_LABELS), textposition: "top center", mode: "markers+text",
      marker: { symbol: "triangle-down", color: "#d62728" } });
  }
  const xaxis = { title: { text: plainText(spectrum.label) }, ...LOG_TICKS };
  await Plotly.react(byId("spectrum"), traces, layoutOf({ xaxis, yaxis }), CONFIG);
}

async function drawSpectrograms(spectrograms) {
  for (const name of ["before", "after"]) {
    const holder = byId(`spectrogram-${name}`);
    holder.hidden = !spectrograms;
    if (!spectrograms) continue;
    const { times, frequencies, limits } = spectrograms;
    const decibels = await unpack(spectrograms[name]);
    const z = frequencies.map((_, row) => Array.from(decibels.subarray(row * times.length, (row + 1) * times.length)));
    const colours = { colorscale: "Viridis", zmin: limits[0], zmax: limits[1], colorbar: { title: { text: "dB" }, thickness: 10 } };
    const axes = { xaxis: { title: { text: "seconds" } }, yaxis: { title: { text: "Hz" }, ...LOG_TICKS }, height: 320 };
    await Plotly.react(holder, [{ type: "heatmap", x: times, y: frequencies, z, ...colours }], layoutOf(axes), CONFIG);
    holder.removeAllListeners("plotly_relayout");
    holder.on("plotly_relayout", () => shareZoom(holder.id));
  }
}

// Controls.

function commandRow(label, command, effect) {
  const offer = [element("code", { textContent: command }), element("p", { className: "hint", textContent: effect })];
  return element("tr", {}, element("td", {}, label), element("td", {}, ...(page.hasCommands ? offer : [])));
}

function listAlternatives() {
  const rows = shown.alternatives.map((each, index) => {
    const box = element("input", { type: "checkbox", disabled: !each.values, checked: chosenAlternatives.has(each.label) });
    box.addEventListener("change", () => {
      if (box.checked) chosenAlternatives.add(each.label);
      else chosenAlternatives.delete(each.label);
      drawSignal();
    });
    const label = element("label", {}, box, " ", each.label, each.values ? "" : " (not drawn)");
    label.style.color = alternativeColour(index);
    return commandRow(label, each.command, each.effect);
  });
  byId("alternatives").replaceChildren(commandRow("This result", shown.command, "It repeats the whole run."), ...rows);
  byId("fits").hidden = false;
}

async function showSeries(index) {
  const request = ++latestRequest;
  const series = await unpackSeries(page.series[index]);
  if (request !== latestRequest) return;
  if (shown && shown.axis.label === series.axis.label && shown.axis.is_logarithmic === series.axis.is_logarithmic) {
    Object.assign(series, { range: shown.range, plotRange: shown.plotRange });
  }
  shown = series;
  Object.assign(byId("figures"), { textContent: page.figures[index], hidden: !page.figures[index] });
  byId("series").querySelectorAll("button").forEach((button, i) => button.setAttribute("aria-current", i === index));
  byId("title").textContent = shown.title;
  const kept = shown.arrays.x.length;
  byId("thinned").textContent = kept < shown.rows
    ? `To keep the page small, it holds ${kept.toLocaleString("en")} of the ${shown.rows.toLocaleString("en")} samples: the local extremes.`
    : "";
  listAlternatives();
  await drawSignal();
  byId("signal").removeAllListeners("plotly_relayout");
  byId("signal").on("plotly_relayout", onZoom);
  await drawSpectrum(shown.spectrum);
  if (page.players) await drawSpectrograms(page.spectrograms[index]);
  shareZoom("signal");
  document.body.dataset.shown = index;
}

function listSeries() {
  const items = page.series.map((series, index) =>
    element("li", {}, element("button", { textContent: series.title, onclick: () => showSeries(index) })));
  byId("series").replaceChildren(...items);
  byId("filter").addEventListener("input", (event) => {
    const wanted = event.target.value.toLowerCase();
    for (const item of items) item.hidden = !item.textContent.toLowerCase().includes(wanted);
  });
}

function loadPlayers(players) {
  for (const name of ["before", "after"]) {
    byId(`player-${name}`).src = URL.createObjectURL(new Blob([toBytes(players[name])], { type: "audio/wav" }));
  }
  const pair = ["before", "after"].map((name) => byId(`player-${name}`));
  for (const [own, other] of [pair, pair.toReversed()]) {
    const follow = () => {
      if (Math.abs(other.currentTime - own.currentTime) > 0.01) other.currentTime = own.currentTime;
    };
    own.addEventListener("play", () => {
      if (!other.paused) own.currentTime = other.currentTime;
      other.pause();
    });
    own.addEventListener("pause", () => other.paused && follow());
    own.addEventListener("seeked", () => other.paused && follow());
  }
  byId("player-note").textContent = players.note;
  byId("sound").hidden = false;
}

async function showJson() {
  byId("json").textContent = page.report
    ? new TextDecoder().decode(await inflate(page.report))
    : "It is too large for this page. To write it, add --report report.json";
}

function start() {
  document.title = `${page.name} - fsmooth`;
  byId("name").textContent = page.name;
  byId("summary").textContent = page.summary;
  byId("warnings").replaceChildren(...page.warnings.map((text) => element("li", { textContent: `Warning: ${text}` })));
  byId("report").addEventListener("toggle", showJson, { once: true });
  byId("note").textContent = page.note;
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
    COLOURS.result = themeColour("result");
    if (shown) showSeries(Number(document.body.dataset.shown));
  });
  listSeries();
  if (page.players) loadPlayers(page.players);
  if (page.series.length) showSeries(page.first);
}

start();
