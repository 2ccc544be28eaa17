// A view's state lives in the address, as in `#/spectra?search=plate`, so that Back, a reload and
// a copied link restore it. What follows the # is never sent to the service.

const parts = () => /^#?\/?([^?]*)\??(.*)$/.exec(location.hash).slice(1);

export const currentPath = () => parts()[0] || "spectra";
export const currentState = () => Object.fromEntries(new URLSearchParams(parts()[1]));

/** Empty values are left out, and a list is written with commas. */
export function pathWith(path, state) {
  const given = Object.entries(state).filter(([, value]) => value != null && `${value}` !== "");
  const query = `${new URLSearchParams(given)}`.replaceAll("%2C", ",").replaceAll("%7E", "~");
  return query ? `${path}?${query}` : path;
}

/** Changes the address without drawing the view again, and without a step for Back. */
export function remember(changes) {
  history.replaceState(null, "", `#/${pathWith(currentPath(), { ...currentState(), ...changes })}`);
}

export const redraw = () => dispatchEvent(new HashChangeEvent("hashchange"));

export function go(path) {
  if (location.hash === `#/${path}`) redraw();
  else location.hash = `#/${path}`;
}

/**
 * Several spectra in one plot: a list of `spectra` ids, or all those of a `table`. Optional are
 * `by`, a metadata key whose classes give the colours and the means; `show`, "means" or "spectra";
 * `layout`, "overlaid", "stacked" or "mirrored"; and `mz` to go to, or a range `from` and `to`.
 */
export const overlayPath = (state) => pathWith("overlay", state);
