// A card that zooms and pans along the mass axis, by mouse, buttons and keys.

import { bar, button, card, el, hint, latestOnly } from "../../dom.js";
import { saveButton } from "../../downloads.js";
import { axisName } from "../../format.js";
import { plot, savePicture } from "../plot.js";

const PAN = 0.25; // of the window
const NARROWEST = 1e-7; // of the whole range
const CLICK_PIXELS = 4;
const HELP = "Drag or scroll to zoom, Shift-drag to pan, double-click for all. Keys: ← → + − 0";

/**
 * `source` has the `unit`, the `whole` range, `focus(range, signal)` to fetch a window's detail,
 * `figure(view)` for Plotly's traces and layout, a `status()`, and `around(x)` for the range in
 * which to show a peak. `onClick(x, reach)` is also told how much of the axis a pointer covers.
 * The card has `zoom(low, high)`, `goTo(x)`, `draw()` and `reload()`.
 */
export function viewerCard(source, options) {
  const { title, description, fileName = title, controls, tall, onWindow, onClick } = options;
  const { unit, whole } = source;
  const [problem, status] = [el("div"), hint()];
  const events = { plotly_relayout: onRelayout, plotly_doubleclick: () => zoom(...whole) };
  const graph = plot(description, {
    tall,
    config: { scrollZoom: true, doubleClick: false },
    events,
  });
  const load = latestOnly(problem);
  let range = fitted(...options.range);

  function draw() {
    status.textContent = source.status();
    return graph.draw((width) => source.figure({ range, unit, width }));
  }

  function fitted(low, high) {
    const full = whole[1] - whole[0];
    const width = Math.min(Math.max(high - low, NARROWEST * full), full);
    const start = Math.max(whole[0], Math.min((low + high - width) / 2, whole[1] - width));
    return width === full ? whole : [start, start + width];
  }

  function zoom(low, high) {
    range = fitted(low, high);
    onWindow?.(...range);
    draw();
    return reload();
  }

  const reload = () =>
    load(async (signal) => {
      await source.focus(range, signal);
      await draw();
    });

  function goTo(x) {
    if (x >= whole[0] && x <= whole[1]) return zoom(...source.around(x));
    const ends = whole.map((end) => end.toFixed(1)).join(" to ");
    return load(() => Promise.reject(new Error(`${x} is outside the recorded range, ${ends}.`)));
  }

  function onRelayout(change) {
    if (Object.keys(change).some((name) => name.startsWith("xaxis.range"))) {
      zoom(...graph.layout.xaxis.range);
    }
  }

  function move(shift, factor) {
    const [middle, width] = [(range[0] + range[1]) / 2, range[1] - range[0]];
    zoom(middle + (shift - factor / 2) * width, middle + (shift + factor / 2) * width);
  }

  const moves = [
    ["←", "Pan left", ["ArrowLeft"], () => move(-PAN, 1)],
    ["→", "Pan right", ["ArrowRight"], () => move(PAN, 1)],
    ["+", "Zoom in", ["+", "=", "ArrowUp"], () => move(0, 0.5)],
    ["−", "Zoom out", ["-", "ArrowDown"], () => move(0, 2)],
    ["All", "Show all", ["0", "Home"], () => zoom(...whole)],
  ];
  const buttons = moves.map(([text, name, , act]) =>
    button(text, act, { title: name, ariaLabel: name }),
  );
  const actions = [
    controls,
    goToForm(unit, goTo),
    el("div.joined", buttons),
    saveButton("PNG", () => savePicture(graph, fileName)),
  ];
  listenToKeys(graph, moves);
  if (onClick) listenToClicks(graph, () => range, onClick);
  reload();
  const made = card(
    title,
    actions,
    problem,
    graph,
    bar(el("div.grow", status), el("p.hint.with-mouse", HELP)),
  );
  made.classList.add("viewer");
  return Object.assign(made, { zoom, goTo, draw, reload, unit, range: () => range });
}

function goToForm(unit, goTo) {
  const name = `Go to ${axisName(unit)}`;
  const input = el("input", { type: "number", step: "any", ariaLabel: name, placeholder: name });
  function onsubmit(event) {
    event.preventDefault();
    if (input.value) goTo(input.valueAsNumber);
  }
  return el("form", { onsubmit }, input);
}

function listenToKeys(graph, moves) {
  graph.tabIndex = 0;
  graph.addEventListener("pointerdown", () => graph.focus({ preventScroll: true }));
  graph.onkeydown = (event) => {
    const move = moves.find(([, , keys]) => keys.includes(event.key));
    if (!move || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move[3]();
  };
}

/** Plotly reports a click only on a point that it is already showing. */
function listenToClicks(graph, currentRange, onClick) {
  graph.addEventListener("pointerdown", (down) => {
    if (down.button || !down.target.matches(".nsewdrag")) return;
    const [area, [low, high]] = [down.target.getBoundingClientRect(), currentRange()];
    const perPixel = (high - low) / area.width;
    const onRelease = (up) => {
      if (Math.hypot(up.x - down.x, up.y - down.y) >= CLICK_PIXELS) return;
      onClick(low + (down.x - area.x) * perPixel, 2 * CLICK_PIXELS * perPixel);
    };
    addEventListener("pointerup", onRelease, { once: true });
  });
}
