// Building blocks of every view. Strings become text nodes, so no text is ever read as markup.

const SHORT = 8;

/** `el("p.hint", {title: "…"}, "text")`. Properties are optional, and null children are left out. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  const properties = children[0]?.constructor === Object ? children.shift() : {};
  return Object.assign(fill(element, children), properties);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((c) => c != null && c !== false));
  return element;
}

export const hint = (...text) => el("p.hint", text);
export const empty = (...text) => el("p.empty", text);
export const failure = (error) => el("p.error", { role: "alert" }, error.message);
export const link = (path, text) => el("a", { href: `#/${path}` }, text);
export const bar = (...children) => el("div.bar", children);
export const columns = (...children) => el("div.columns", children);
export const heading = (title, ...actions) => bar(el("h1", title), actions);
export const labelled = (text, control) => el("label", `${text} `, control);

export const button = (text, onclick, properties = {}) =>
  el("button", { type: "button", onclick, ...properties }, text);

export const card = (title, actions, ...children) =>
  el("section.card", bar(el("h2", title), actions), children);

/** A box with its text. The box is the label's `control`. */
export function checkbox(text, checked = false, onChange = () => {}) {
  const box = el("input", { type: "checkbox", checked, onchange: () => onChange(box.checked) });
  return el("label.check", box, text);
}

/** `choices` are pairs of a value and its text. */
export function select(choices, onchange = null) {
  const options = choices.map(([value, text]) => el("option", { value }, text));
  return el("select", { onchange }, options);
}

export function warnings(texts) {
  const shown = [...new Set(texts)].map((text) => el("p.warning", text));
  return shown.length ? el("div.warnings", shown) : null;
}

/** The first few items, each as `show` makes it, and how many more there are. */
export function shortList(items, show = (item) => item) {
  const more = items.length - SHORT;
  const shown = items.slice(0, SHORT).map((item) => el("li", show(item)));
  return el("ul.short", shown, more > 0 && el("li.hint", `and ${more.toLocaleString("en")} more`));
}

/** Names with their values. One without a value is left out. */
export function facts(values) {
  const known = Object.entries(values).filter(([, value]) => value != null && value !== "");
  const pairs = known.map(([name, value]) => el("div", el("dt", name), el("dd", value)));
  return el("dl.facts", pairs);
}

/** Returns a runner of tasks. Each aborts the one before, and its failure is shown in `place`. */
export function latestOnly(place) {
  let running;
  return async (task) => {
    running?.abort();
    const { signal } = (running = new AbortController());
    place.ariaBusy = "true";
    try {
      await task(signal);
      fill(place);
    } catch (error) {
      if (!signal.aborted) fill(place, failure(error));
    }
    if (!signal.aborted) place.ariaBusy = "false";
  };
}
