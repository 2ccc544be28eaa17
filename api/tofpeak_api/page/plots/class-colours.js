// One colour and symbol for each class, whichever plot shows it. The browser remembers them.

import { COLOURS, SAFE_COLOURS, marker } from "./plot.js";

const STORED = "tofpeak-class-colours";
const MOST_REMEMBERED = 500;

/**
 * Give it all the classes of a plot. Returns a function from a class to its marker, which has the
 * `color`. A class changes colour only if it meets another that was given the same one elsewhere.
 */
export function classMarkers(names) {
  const known = new Map(JSON.parse(localStorage.getItem(STORED)) ?? []);
  const [wanted, places, taken] = [new Set(names.map(String)), new Map(), new Set()];
  const give = (name, place) => {
    places.set(name, place);
    known.set(name, place);
    taken.add(place);
  };
  for (const [name, place] of known) if (wanted.has(name) && !taken.has(place)) give(name, place);
  for (const name of [...wanted].sort()) {
    if (!places.has(name)) give(name, freePlace(taken, [...known.values()]));
  }
  localStorage.setItem(STORED, JSON.stringify([...known].slice(-MOST_REMEMBERED)));
  return (name) => marker(places.get(String(name)));
}

/** The colour-blind-safe colour that fewest other classes have, or else the first one free. */
function freePlace(taken, given) {
  const uses = (place) => given.filter((each) => each === place).length;
  const safe = [...COLOURS.keys()].slice(0, SAFE_COLOURS).filter((place) => !taken.has(place));
  let place = safe.sort((a, b) => uses(a) - uses(b))[0] ?? SAFE_COLOURS;
  while (taken.has(place)) place++;
  return place;
}
