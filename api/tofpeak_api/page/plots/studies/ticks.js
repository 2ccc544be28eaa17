// Names along an axis.

import { plain } from "../plot.js";

const [HEAD, TAIL] = [8, 17]; // the end of a path or of a strain's name tells most

export const shortened = (name) =>
  plain(name.length > HEAD + TAIL + 1 ? `${name.slice(0, HEAD)}…${name.slice(-TAIL)}` : name);
