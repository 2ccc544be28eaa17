// Chooses the view from the address: `#/tables` lists tables, and `#/tables/ID` shows one.

import { forgetKey, hasKey } from "./api.js";
import { bar, button, empty, failure, fill, heading, link } from "./dom.js";
import { releasePlots } from "./plots/plot.js";
import { calibrationList, calibrationView } from "./views/calibrations.js";
import { comparisonList, comparisonView } from "./views/comparisons.js";
import { factorizationList, factorizationView } from "./views/factorizations.js";
import { imageList, imageView } from "./views/images.js";
import { jobList } from "./views/jobs.js";
import { keyView } from "./views/key.js";
import { modelList, modelView } from "./views/models.js";
import { spectrumList } from "./views/spectra.js";
import { spectrumView } from "./views/spectrum.js";
import { tableList, tableView } from "./views/tables.js";

const SECTIONS = [
  { path: "spectra", title: "Spectra", all: spectrumList, one: spectrumView },
  { path: "calibrations", title: "Calibrations", all: calibrationList, one: calibrationView },
  { path: "tables", title: "Tables", all: tableList, one: tableView },
  { path: "comparisons", title: "Comparisons", all: comparisonList, one: comparisonView },
  { path: "models", title: "Models", all: modelList, one: modelView },
  { path: "images", title: "Images", all: imageList, one: imageView },
  { path: "factorizations", title: "Factors", all: factorizationList, one: factorizationView },
  { path: "jobs", title: "Jobs", all: jobList },
];
const [main, nav, forget] = ["main", "nav", "#forget"].map((name) => document.querySelector(name));
let visits = 0;

async function show() {
  const [, path, id] = (location.hash || "#/spectra").split("/");
  const [section, visit] = [SECTIONS.find((each) => each.path === path), ++visits];
  showFrame(section);
  if (!hasKey()) return showView(keyView(show));
  showView(empty("Loading…"));
  const view = await viewOf(section, id).catch(failedView);
  if (visit === visits) showView(view);
}

async function viewOf(section, id) {
  const view = id ? /^[\w-]+$/.test(id) && section?.one : section?.all;
  if (!view) throw new Error("There is no such page. Choose a section above.");
  return view(id);
}

function failedView(error) {
  if (error.status !== 401) {
    return [heading("This cannot be shown"), failure(error), bar(button("Try again", show))];
  }
  forgetKey();
  showFrame();
  return keyView(show, error);
}

function showFrame(current) {
  const tab = (section) =>
    Object.assign(link(section.path, section.title), {
      ariaCurrent: section === current ? "page" : null,
    });
  fill(nav, hasKey() && SECTIONS.map(tab));
  forget.hidden = !hasKey();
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
addEventListener("hashchange", show);
show();
