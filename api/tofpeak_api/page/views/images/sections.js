// The page's sections about images.

import { factorizationList, factorizationView } from "../factorizations.js";
import { imageList, imageView } from "../images.js";

export const SECTIONS = [
  { path: "images", title: "Images", all: imageList, one: imageView },
  { path: "factorizations", title: "Factors", all: factorizationList, one: factorizationView },
];
