// Names along an axis.

import { plain } from "../plot.js";

const LONGEST = 24;

/** A path's end tells more than its beginning. */
export const shortened = (name) => plain(name.length > LONGEST ? `…${name.slice(-LONGEST)}` : name);
