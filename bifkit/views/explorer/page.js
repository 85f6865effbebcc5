// What is selected, the controls that change it, and the text. Text is only ever set as text.

const byId = (id) => document.getElementById(id);
const view = { frame: null, solution: null, state: data.state, against: null };
const hasOneState = data.independent?.length === 1;
const PICKING_PIXELS = { point: 10, branch: 30 };
// Plotly's markers, as characters for the keys.
const GLYPHS = {
  circle: "●", square: "■", diamond: "◆", "diamond-tall": "⧫", x: "✖", cross: "✚", star: "★", pentagon: "⬟",
  "triangle-up": "▲", "triangle-down": "▼", "circle-x": "⊗", "diamond-cross": "❖",
};

// A value of the parameter, without the rounding error that would show in a zero.
const digits = (value) =>
  !data.isLog && Math.abs(value) < 1e-13 * (data.range[1] - data.range[0]) ? "0" : String(Number(value.toPrecision(10)));
// From a value of the parameter to its share of the axis.
const [FIRST, LAST] = data.range.map(onAxis);
const shareOf = (value) => (onAxis(value) - FIRST) / (LAST - FIRST);
const frameNear = (share) => least(data.frames, (frame) => Math.abs(shareOf(frame.value) - share));
const frameAt = (value) => data.frames.find((frame) => frame.value === value) ?? frameNear(shareOf(value));

function least(items, cost) {
  return items.reduce((best, item) => (best === null || cost(item) < cost(best) ? item : best), null);
}

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text, ...properties });
}

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

function keyEntry({ name, line, marker, opacity = 1 }) {
  const isOpen = marker?.color === "#FFFFFF";
  const sample = line
    ? svg("path", {
      d: "M0 7H22", stroke: line.color, "stroke-width": line.width, opacity,
      "stroke-dasharray": line.dash === "solid" ? "none" : line.dash,
    })
    : svg("text", {
      x: 11, y: 12, "text-anchor": "middle", "font-size": 14,
      fill: marker.color === "white" ? "black" : marker.color, stroke: "black", "stroke-width": isOpen ? 1 : 0.3,
    }, GLYPHS[marker.symbol]);
  const entry = element("span", name);
  entry.prepend(svg("svg", { width: 22, height: 14, "aria-hidden": true }, sample));
  return entry;
}

function draw(id, [traces, plan]) {
  const size = { width: byId(id).clientWidth, height: byId(id).clientHeight };
  Plotly.react(id, traces, { ...plan, ...size }, { staticPlot: id === "diagram", displayModeBar: false });
  const named = new Map(traces.filter(({ name }) => name).map((trace) => [trace.name, trace]));
  byId(`${id}-key`)?.replaceChildren(...[...named.values()].map(keyEntry));
}

function toPixels(value, height) {
  const { clientWidth, clientHeight } = byId("diagram");
  const share = (at, [low, high]) => (at - low) / (high - low);
  return [
    MARGIN.l + shareOf(value) * (clientWidth - MARGIN.l - MARGIN.r),
    MARGIN.t + (1 - share(height, data.heights[view.state])) * (clientHeight - MARGIN.t - MARGIN.b),
  ];
}

function showText() {
  const { frame, solution } = view;
  const here = data.marks.filter((mark) => mark.value === frame.value);
  const chosen = here.filter((mark) => mark.solution === solution?.label);
  const lines = [
    solution ? `${solution.label}: ${solution.words}` : data.nothing,
    ...new Set((chosen.length ? chosen : here).map((mark) => mark.sentence)),
    ...frame.notes,
  ];
  byId("summary").replaceChildren(...lines.map((text) => element("p", text)));
  const cycle = solution && isCycle(solution);
  const rule = data.isStepwise ? "Stable if all lie inside the circle."
    : cycle ? "The first is 1, but for numerical error. Stable if the others lie inside the circle."
    : "Stable if all lie in the shaded half.";
  const values = solution?.spectrum.map(([, , text]) => text).join(",  ");
  byId("spectrum-title").textContent = data.isMap ? "Multipliers" : cycle ? "Floquet multipliers" : "Eigenvalues";
  byId("spectrum-values").replaceChildren(...(solution ? [element("b", values), element("span", rule)] : []));
  const picture = hasOneState ? (data.isStepwise ? "Cobweb plot" : "Phase line") : "Phase portrait";
  const caveats = [
    ...(hasOneState || showsPlane(view) ? [] : ["a projection"]),
    ...(data.isStepwise && !data.isMap ? ["once in each forcing period"] : []),
  ];
  byId("portrait-title").textContent = picture + (caveats.length ? ` (${caveats.join(", ")})` : "");
  byId("points").querySelectorAll("button").forEach((button, index) => {
    button.setAttribute("aria-pressed", chosen.includes(data.marks[index]));
  });
}

function showControls() {
  const { frame, solution } = view;
  byId("value").textContent = digits(frame.value);
  byId("slider").value = shareOf(frame.value);
  byId("slider").setAttribute("aria-valuetext", `${data.parameter} = ${digits(frame.value)}`);
  const options = frame.solutions.map(({ label, type }, index) => new Option(`${label}: ${type}`, index));
  byId("solution").replaceChildren(...options);
  byId("solution").selectedIndex = frame.solutions.indexOf(solution);
  byId("state").value = view.state;
  byId("against").value = view.against;
}

function show(changes) {
  Object.assign(view, changes);
  showControls();
  showText();
  draw("diagram", diagramPlot(view, toPixels));
  draw("portrait", (!hasOneState ? portraitPlot : data.isStepwise ? cobwebPlot : phaseLinePlot)(view));
  draw("series", seriesPlot(view));
  draw("spectrum", spectrumPlot(view));
}

// The solution most like the selected one: on its branch if that goes on, and else a stable one.
function successor(frame) {
  const last = view.solution;
  if (!last) return least(frame.solutions, (s) => (s.stable ? 0 : 2) + (isCycle(s) ? 0 : 1));
  const gap = (solution) => Math.max(...data.window.map(([low, high], i) =>
    (Math.abs(solution.min[i] - last.min[i]) + Math.abs(solution.max[i] - last.max[i])) / (high - low)));
  const atPoint = (solution) => data.marks.some((mark) => mark.solution === solution.label);
  const isAkin = (solution) => solution.label === last.label || atPoint(solution) || atPoint(last);
  return least(frame.solutions, (s) => gap(s) + (isAkin(s) ? 0 : s.stable ? 1 : 3) + (s.stable ? 0 : 0.02));
}

function goTo(frame) {
  if (frame && frame !== view.frame) show({ frame, solution: successor(frame) });
}

function goToMark(mark) {
  const frame = frameAt(mark.value);
  show({ frame, solution: frame.solutions.find(({ label }) => label === mark.solution) ?? successor(frame) });
}

function pick(event) {
  const box = byId("diagram").getBoundingClientRect();
  const [x, y] = [event.clientX - box.left, event.clientY - box.top];
  const distance = (value, heights) => Math.min(...heights.map((height) => {
    const [px, py] = toPixels(value, height);
    return Math.hypot(px - x, py - y);
  }));
  const toMark = ({ value, heights }) => distance(value, heights[view.state]);
  const mark = least(data.marks, toMark);
  if (mark && toMark(mark) < PICKING_PIXELS.point) return goToMark(mark);
  const pairs = (frame) => frame.solutions.map((solution) => ({ frame, solution }));
  const toPair = ({ frame, solution }) => distance(frame.value, solution.heights[view.state]);
  // Where branches overlap in this state, the stable one is drawn on top.
  const cost = (pair) => toPair(pair) - (pair.solution.stable ? 0.5 : 0);
  const nearest = least(data.frames.flatMap(pairs), cost);
  if (nearest && toPair(nearest) < PICKING_PIXELS.branch) return show(nearest);
  const frame = least(data.frames, ({ value }) => Math.abs(toPixels(value, 0)[0] - x));
  return show(least(pairs(frame), cost) ?? { frame, solution: null });
}

function onSliderKey(event) {
  const { frames, marks } = data;
  const step = (count) => goTo(frames[frames.indexOf(view.frame) + count]);
  const jump = (mark) => mark && goToMark(mark);
  const action = {
    ArrowRight: () => step(1), ArrowUp: () => step(1), ArrowLeft: () => step(-1), ArrowDown: () => step(-1),
    Home: () => goTo(frames[0]), End: () => goTo(frames.at(-1)),
    PageUp: () => jump(marks.find(({ value }) => value > view.frame.value)),
    PageDown: () => jump(marks.findLast(({ value }) => value < view.frame.value)),
  }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
}

function fillPage() {
  byId("parameter").textContent = data.parameter;
  byId("model").textContent = data.model.join("\n");
  byId("notes").append(...[data.source, ...data.notes].map((text) => element("p", text)));
  for (const id of ["state", "against"]) byId(id).append(...data.states.map((name, i) => new Option(name, i)));
  byId("against-choice").hidden = hasOneState;
  for (const mark of data.marks) {
    const title = `${mark.label ? `${mark.label}, ` : ""}${mark.name} at ${data.parameter} = ${digits(mark.value)}`;
    const item = element("li", mark.sentence);
    const onclick = () => {
      goToMark(mark);
      byId("diagram").scrollIntoView({ block: "nearest" });
    };
    item.prepend(element("button", title, { onclick }));
    byId("points").append(item);
  }
  if (!data.marks.length) byId("points").append(element("li", "No special point lies in this range."));
}

function listen() {
  byId("slider").oninput = ({ target }) => goTo(frameNear(Number(target.value)));
  byId("slider").onchange = showControls;
  byId("slider").onkeydown = onSliderKey;
  byId("solution").onchange = ({ target }) => show({ solution: view.frame.solutions[target.value] });
  // Choosing for one axis the state of the other swaps them.
  const chooser = (axis, other) => ({ target }) => {
    const index = Number(target.value);
    show({ [axis]: index, [other]: view[other] === index ? view[axis] : view[other] });
  };
  byId("state").onchange = chooser("state", "against");
  byId("against").onchange = chooser("against", "state");
  byId("diagram").onclick = pick;
  byId("diagram").onpointermove = (event) => event.buttons === 1 && pick(event);
  addEventListener("resize", () => show({}));
}

fillPage();
listen();
view.against = [...(data.independent ?? []), ...data.states.keys()].find((index) => index !== view.state);
goTo(frameAt(data.start));
