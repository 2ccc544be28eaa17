// A card around a plot, which can be saved as a picture.

import { card, hint } from "../dom.js";
import { saveButton } from "../downloads.js";
import { savePicture } from "./plot.js";

export function pictureCard(title, graph, help, ...controls) {
  const save = saveButton("PNG", () => savePicture(graph, title));
  return card(title, [controls, save], graph, help && hint(help));
}
