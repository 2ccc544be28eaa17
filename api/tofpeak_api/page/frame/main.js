// Chooses the view from the address: `#/tables` lists tables, and `#/tables/ID` shows one. A
// section's `all(state)` and `one(id, state)` are given what follows the address's question mark.

import { currentPath, currentState } from "../address.js";
import { bar, button, el, empty, failure, fill, heading, link } from "../dom.js";
import { currentKey, forgetKey, watchKey } from "./key.js";
import { releasePlots } from "../plots/plot.js";
import { clearSettled } from "../tray.js";
import { SECTIONS as IMAGES } from "../views/images/sections.js";
import { SECTIONS as JOBS } from "../views/jobs.js";
import { keyView } from "./key-view.js";
import { SECTIONS as SPECTRA } from "../views/spectra/sections.js";
import { SECTIONS as STUDIES } from "../views/studies/sections.js";

const GROUPS = [SPECTRA, STUDIES, IMAGES, JOBS];
const [main, nav, forget] = ["main", "nav", "#forget"].map((name) => document.querySelector(name));
let visits = 0;

async function show() {
  const [path, id] = currentPath().split("/");
  const [section, visit] = [GROUPS.flat().find((each) => each.path === path), ++visits];
  showFrame(section);
  if (!currentKey()) return showView(keyView(show));
  showView(empty("Loading…"));
  const view = await viewOf(section, id).catch(failedView);
  if (visit === visits) showView(view);
}

async function viewOf(section, id) {
  const view = id ? /^[\w-]+$/.test(id) && section?.one : section?.all;
  if (!view) throw new Error("There is no such page. Choose a section above.");
  return id ? view(id, currentState()) : view(currentState());
}

function failedView(error) {
  if (error.status !== 401) {
    return [heading("This cannot be shown"), failure(error), bar(button("Try again", show))];
  }
  forgetKey();
  showFrame();
  return keyView(show, error);
}

/** A section without a title has no tab of its own, and lies `under` another. */
function showFrame(current) {
  const tab = ({ path, title }) =>
    title &&
    Object.assign(link(path, title), {
      ariaCurrent: path === (current?.under ?? current?.path) ? "page" : null,
    });
  fill(nav, currentKey() && GROUPS.map((group) => el("div.group", group.map(tab))));
  nav.querySelector("[aria-current]")?.scrollIntoView({ inline: "center", block: "nearest" });
  forget.hidden = !currentKey();
}

function showView(view) {
  releasePlots(main);
  fill(main, view);
  document.title = [main.querySelector("h1")?.textContent, "tofpeak"].filter(Boolean).join(" · ");
  (main.querySelector("[type=password]") ?? main).focus({ preventScroll: true });
}

forget.onclick = () => {
  forgetKey();
  location.reload();
};
addEventListener("hashchange", ({ isTrusted: isAnotherPlace }) => {
  if (isAnotherPlace) {
    document.querySelector("dialog")?.remove();
    clearSettled();
  }
  show();
});
watchKey(show);
