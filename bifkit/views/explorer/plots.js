"use strict";
// The traces and the layout of each panel, as functions of what is selected.

const data = JSON.parse(document.getElementById("content").textContent);
// The diagram's margins are fixed, so that a click can be turned into values. They fit its longest number.
function tickLength([low, high]) {
  const size = Math.max(-low, high);
  return Math.log10(size / (high - low)) + (size > 1e4 || size < 1e-2 ? 2.5 : 0);
}
const MARGIN = { l: 70 + 7 * Math.max(0, ...data.heights.map(tickLength)), r: 16, t: 8, b: 44 };
const GREY = "#666666";
const HALO = "rgba(230, 159, 0, 0.45)";
// Plotly's names for matplotlib's markers.
const SYMBOLS = {
  o: "circle", s: "square", D: "diamond", d: "diamond-tall", X: "x", P: "cross",
  "^": "triangle-up", v: "triangle-down", p: "pentagon", "*": "star",
};
// Multipliers beyond this modulus are drawn on the rim.
const RIM = 2;

// Plotly takes the ends of a logarithmic axis, and the places of labels on it, in decades.
const onAxis = (value) => (data.isLog ? Math.log10(value) : value);
const isCycle = (solution) => "period" in solution;
const padded = ([low, high], share) => [low - share * (high - low), high + share * (high - low)];

function line(name, x, y, color, width, dash = "solid") {
  return { name, x, y, mode: "lines", line: { color, width, dash }, hoverinfo: "x+y" };
}

function solutionLine(name, x, y, kind, stable) {
  return line(name, x, y, data.style.branches[kind], stable ? 2.4 : 1.5, stable ? "solid" : "6px,4px");
}

function dots(name, x, y, symbol, color, size = 10) {
  const marker = { symbol, color, size, line: { color: "black", width: 1 } };
  return { name, x, y, mode: "markers", marker, hoverinfo: "x+y", cliponaxis: true };
}

function iterates(name, x, y, color) {
  return { name, x, y, mode: "markers", marker: { symbol: "circle", color, size: 4 }, hoverinfo: "x+y" };
}

function cycleDots({ type, stable }, x, y) {
  return dots(type, x, y, "square", stable ? data.style.branches.cycle : "#FFFFFF", 8);
}

function halo(x, y) {
  return { meta: "selected", x, y, mode: "markers", marker: { color: HALO, size: 24 }, hoverinfo: "skip" };
}

function layout(xTitle, xRange, yTitle, yRange) {
  const axis = (text, range) => ({
    title: { text, standoff: 6 }, range, autorange: !range, exponentformat: "power", minexponent: 5,
    showline: true, mirror: true, linecolor: GREY, ticks: "outside", showgrid: false, zeroline: false,
  });
  return {
    xaxis: { ...axis(xTitle, xRange && [...xRange]), tickangle: 0 },
    yaxis: { ...axis(yTitle, yRange && [...yRange]), automargin: "left" },
    margin: { ...MARGIN }, showlegend: false, font: { family: "system-ui, sans-serif", size: 12, color: "#1a1a1a" },
    // A finger must be able to scroll the page.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  };
}

function diagramPlot({ frame, solution, state }, toPixels) {
  const traces = data.lines[state].map(({ x, y, words, colour, stable, isFine }) =>
    line(words, x, y, colour, (stable ? 2.4 : 1.5) * (isFine ? 0.5 : 1), stable ? "solid" : "6px,4px"));
  const ends = solution?.heights[state] ?? [];
  traces.unshift(halo(ends.map(() => frame.value), ends));
  for (const { kind, value, heights } of data.marks) {
    const [words, marker, color] = data.style.points[kind];
    traces.push(dots(words, heights[state].map(() => value), heights[state], SYMBOLS[marker], color, 9));
  }
  const cursor = { type: "line", x0: frame.value, x1: frame.value, yref: "paper", y0: 0, y1: 1 };
  const plan = layout(data.parameter, data.range.map(onAxis), data.states[state], data.heights[state]);
  plan.xaxis.type = data.isLog ? "log" : "linear";
  return [traces, {
    ...plan,
    margin: { ...MARGIN, autoexpand: false },
    shapes: [{ ...cursor, line: { color: GREY, width: 1 }, layer: "below" }],
    annotations: pointLabels(state, toPixels),
  }];
}

// Points whose markers overlap share a label.
function labelledSpots(state, toPixels) {
  const spots = [];
  for (const { label, value, heights } of data.marks.filter((mark) => mark.label)) {
    const y = heights[state].at(-1);
    const [px, py] = toPixels(value, y);
    const near = spots.find((spot) => Math.hypot(spot.px - px, spot.py - py) < 8);
    if (near) near.names.push(label);
    else spots.push({ names: [label], x: value, y, px, py });
  }
  return spots;
}

// Whether the line from a point to its label runs through a box other than the point's own.
function crossesAny(boxes, [px, py], [cx, cy]) {
  const holds = ([x, y, w, h], share) =>
    Math.abs(px + share * (cx - px) - x) < w && Math.abs(py + share * (cy - py) - y) < h;
  return boxes.some((box) => !holds(box, 0) && [0.15, 0.3, 0.45, 0.6, 0.8].some((share) => holds(box, share)));
}

// Each label takes the nearest place that is free of other labels, of markers and, if it can, of curves.
function pointLabels(state, toPixels) {
  const [[left, bottom], [right, top]] = [0, 1].map((i) => toPixels(data.range[i], data.heights[state][i]));
  const ink = data.lines[state].flatMap(({ x, y }) => x.map((value, i) => toPixels(value, y[i] ?? NaN)));
  const taken = data.marks.flatMap((m) => m.heights[state].map((y) => [...toPixels(m.value, y), 5, 5]));
  const labels = [];
  for (const { names, x, y, px, py } of labelledSpots(state, toPixels)) {
    const text = (names.length > 2 ? [names[0], "…"] : names).join(", ");
    const [w, h] = [4.2 * text.length + 2, 8];
    let best = { cost: Infinity };
    for (const distance of [7, 18, 32, 50]) {
      for (const [dx, dy] of [[1, -1], [-1, -1], [1, 1], [-1, 1], [0, -1], [0, 1], [1, 0], [-1, 0]]) {
        const [cx, cy] = [px + dx * (w + distance), py + dy * (h + distance)];
        const meets = ([ox, oy, ow = 1, oh = 1]) => Math.abs(ox - cx) < w + ow && Math.abs(oy - cy) < h + oh;
        const inside = cx - w > left && cx + w < right && cy - h > top && cy + h < bottom;
        const spoilt = (ink.some(meets) ? 30 : 0) + (crossesAny(taken, [px, py], [cx, cy]) ? 60 : 0);
        const cost = inside && !taken.some(meets) ? distance + spoilt : Infinity;
        if (cost < best.cost) best = { cost, cx, cy };
      }
    }
    // A label with no room is left out; the list below still names its point.
    if (best.cost === Infinity) continue;
    taken.push([best.cx, best.cy, w, h]);
    labels.push({
      text, x: onAxis(x), y, ax: best.cx - px, ay: best.cy - py,
      arrowhead: 0, arrowwidth: 0.6, arrowcolor: GREY, standoff: 4, borderpad: 0, bgcolor: "rgba(255, 255, 255, 0.85)",
    });
  }
  return labels;
}

function equilibriumDot(solution, x, y) {
  const [marker, fill, color] = data.style.equilibria[solution.type];
  const symbol = fill === "full" ? SYMBOLS[marker] : `${SYMBOLS[marker]}-${marker === "o" ? "x" : "cross"}`;
  return dots(solution.type, [x], [y], symbol, fill === "full" ? color : "white", 11);
}

function phaseLinePlot({ frame, solution }) {
  const [state] = data.independent;
  const [x, rate] = frame.field.rate;
  const traces = [line("", data.window[state], [0, 0], "black", 1)];
  traces.push(line("rate", x, rate, data.style.branches.cycle, 2));
  for (let i = 10; i < x.length; i += 20) {
    if (rate[i]) traces.push(dots("", [x[i]], [0], rate[i] > 0 ? "triangle-right" : "triangle-left", "#bbbbbb", 8));
  }
  if (solution && !isCycle(solution)) traces.push(halo([solution.min[state]], [0]));
  for (const other of frame.solutions) {
    traces.push(isCycle(other)
      ? solutionLine(other.type, data.window[state], [0, 0], "cycle", other.stable)
      : equilibriumDot(other, other.min[state], 0));
  }
  // The steep ends of a polynomial would flatten the humps between its roots.
  const sizes = rate.filter((value) => value !== null).map(Math.abs).sort((a, b) => a - b);
  const reach = 1.6 * sizes[Math.floor(0.6 * sizes.length)] || 1;
  const name = data.states[state];
  return [traces, layout(name, padded(data.window[state], 0.03), `d${name}/dt`, [-reach, reach])];
}

function cobwebPlot({ frame, solution }) {
  const [state] = data.independent;
  const limits = padded(data.window[state], 0.03);
  const traces = [line("", limits, limits, "#bbbbbb", 1), line("next value", ...frame.field.graph, "black", 2)];
  const web = (values) => {
    const doubled = values.flatMap((value) => [value, value]);
    return [doubled.slice(0, -1), doubled.slice(1)];
  };
  if (solution) {
    const own = solution.dots.states[state];
    traces.push(halo(own, own), line("from a nearby start", ...web(solution.nearbyDots.states[state]), GREY, 1));
    if (own.length > 1) traces.push(solutionLine("", ...web([...own, own[0]]), "cycle", solution.stable));
  }
  for (const other of frame.solutions) {
    const own = other.dots.states[state];
    if (!isCycle(other)) traces.push(equilibriumDot(other, own[0], own[0]));
    else if (other === solution || other.stable || own.length === 1) traces.push(cycleDots(other, own, own));
  }
  const name = data.states[state];
  return [traces, layout(name, limits, `next ${name}`, limits)];
}

function fieldTraces(field, across) {
  const turned = (pair) => (across === data.independent[0] ? pair : [...pair].reverse());
  const count = Math.sqrt(field.headings.length);
  const arrows = [[], []];
  field.headings.forEach((degrees, index) => {
    if (degrees === null) return;
    const cell = [index % count, Math.floor(index / count)];
    const heading = [Math.cos, Math.sin].map((part) => part((degrees * Math.PI) / 180));
    data.independent.forEach((state, axis) => {
      const [low, high] = data.window[state];
      const at = (reach) => low + ((high - low) * (cell[axis] + 0.5 + reach * heading[axis])) / count;
      arrows[axis].push(at(-0.3), at(0.3), null);
    });
  });
  const size = arrows[0].map((_, index) => (index % 3 === 1 ? 6 : 0));
  const marker = { symbol: "arrow", angleref: "previous", size, color: "#bbbbbb", opacity: 1, line: { width: 0 } };
  const traces = [{ ...line("", ...turned(arrows), "#bbbbbb", 1), mode: "lines+markers", marker, hoverinfo: "skip" }];
  field.nullclines.forEach((curve, axis) => {
    const name = `${data.states[data.independent[axis]]} nullcline`;
    traces.push({ ...line(name, ...turned(curve), data.style.nullclines[axis], 4), opacity: 0.5 });
  });
  field.separatrices.forEach((curve, index) => {
    const [words, color] = data.style.separatrices[index];
    traces.push(line(words, ...turned(curve), color, 1.5));
  });
  return traces.filter((trace) => trace.x.length);
}

// In a projection the axes also hold the trajectories of every frame.
const projectionWindow = data.window.map(([low, high], state) => {
  for (const { nearby, nearbyDots } of data.frames.flatMap((frame) => frame.solutions)) {
    const values = (nearbyDots ?? nearby).states[state].filter((value) => value !== null);
    [low, high] = [Math.min(low, ...values), Math.max(high, ...values)];
  }
  return [low, high];
});

const showsPlane = ({ state, against }) => [state, against].every((index) => data.independent?.includes(index));

function portraitPlot(view) {
  const { frame, solution } = view;
  // A cylinder lies on its side.
  const isTurned = data.isAngle[view.against] && !data.isAngle[view.state];
  const [state, against] = isTurned ? [view.against, view.state] : [view.state, view.against];
  const traces = showsPlane(view) && !data.isStepwise ? fieldTraces(frame.field, state) : [];
  const across = ({ states }) => [states[state], states[against]];
  if (solution && data.isStepwise) {
    traces.push(halo(...across(solution.dots)), iterates("from a nearby start", ...across(solution.nearbyDots), GREY));
  } else if (solution) {
    const [x, y] = across(solution.nearby);
    const mark = isCycle(solution)
      ? { ...line("", ...across(solution.orbit), HALO, 9), meta: "selected" }
      : halo([solution.min[state]], [solution.min[against]]);
    traces.push(mark, line("from a nearby start", x, y, GREY, 1), dots("", [x[0]], [y[0]], "circle", GREY, 5));
  }
  for (const cycle of frame.solutions.filter(isCycle)) {
    traces.push(data.isStepwise
      ? cycleDots(cycle, ...across(cycle.dots))
      : solutionLine(cycle.type, ...across(cycle.orbit), "cycle", cycle.stable));
  }
  for (const rest of frame.solutions.filter((other) => !isCycle(other))) {
    traces.push(equilibriumDot(rest, rest.min[state], rest.min[against]));
  }
  const limits = (index) => padded((showsPlane(view) ? data.window : projectionWindow)[index], 0.03);
  return [traces, layout(data.states[state], limits(state), data.states[against], limits(against))];
}

function seriesPlot({ solution, state }) {
  const traces = [];
  if (solution && data.isMap) {
    const { times, states } = solution.nearbyDots;
    const own = solution.dots.states[state];
    const colour = data.style.branches[isCycle(solution) ? "cycle" : "equilibrium"];
    traces.push(iterates(solution.type, times, times.map((step) => own[step % own.length]), colour));
    traces.push(iterates("from a nearby start", times, states[state], data.style.points.H[2]));
  } else if (solution) {
    const { nearby, orbit, period } = solution;
    const laps = [...Array(solution.laps ?? 0).keys()];
    const times = orbit ? laps.flatMap((lap) => orbit.times.map((t) => t + lap * period)) : [0, nearby.times.at(-1)];
    const values = orbit ? laps.flatMap(() => orbit.states[state]) : [solution.min[state], solution.min[state]];
    traces.push(solutionLine(solution.type, times, values, orbit ? "cycle" : "equilibrium", solution.stable));
    traces.push(line("from a nearby start", nearby.times, nearby.states[state], GREY, 1.2));
  }
  return [traces, layout(data.isMap ? "step" : "time", null, data.states[state], null)];
}

// The least reach of the axes, so that a lone eigenvalue is seen to move towards zero.
const rates = data.frames.flatMap((frame) => frame.solutions.filter((solution) => !isCycle(solution)))
  .map(({ spectrum }) => Math.max(...spectrum.map(([x, y]) => Math.hypot(x, y)))).sort((a, b) => a - b);
const usualRate = rates[Math.floor(rates.length / 4)] || 1;

function spectrumPlot({ solution }) {
  const shade = { fillcolor: "rgba(0, 114, 178, 0.08)", line: { color: GREY, width: 1 }, layer: "below" };
  const values = solution?.spectrum ?? [];
  const mark = ([x, y], symbol = "circle") => dots("", [x], [y], symbol, data.style.points.H[2], 9);
  if (data.isStepwise || (solution && isCycle(solution))) {
    const traces = values.map(([x, y]) => {
      const beyond = Math.max(1, Math.hypot(x, y) / RIM);
      return mark([x / beyond, y / beyond], beyond > 1 ? "star-diamond" : "circle");
    });
    const reach = 1.25 * Math.max(1, ...traces.map(({ x, y }) => Math.hypot(x[0], y[0])));
    const plan = layout("real part", [-reach, reach], "imaginary part", [-reach, reach]);
    plan.yaxis.scaleanchor = "x";
    return [traces, { ...plan, shapes: [{ type: "circle", x0: -1, x1: 1, y0: -1, y1: 1, ...shade }] }];
  }
  const [reals, imaginaries] = [0, 1].map((part) => values.map((value) => value[part]));
  const size = Math.max(...reals.map(Math.abs), ...imaginaries, 0.5 * usualRate);
  const across = padded([Math.min(-0.2 * size, ...reals), Math.max(0.2 * size, ...reals)], 0.12);
  const up = 1.3 * Math.max(0.2 * size, ...imaginaries);
  const plan = layout("real part", across, "imaginary part", [-up, up]);
  const left = { type: "rect", x0: across[0], x1: 0, y0: -up, y1: up, ...shade };
  return [values.map((value) => mark(value)), { ...plan, shapes: solution ? [left] : [] }];
}
