// The page's sections about images.

import { factorizationList, factorizationView } from "./factorizations.js";
import { imageList, imageView } from "./image.js";
import { segmentationList, segmentationView } from "./segmentations.js";

export const SECTIONS = [
  { path: "images", title: "Images", all: imageList, one: imageView },
  { path: "segmentations", title: "Segments", all: segmentationList, one: segmentationView },
  { path: "factorizations", title: "Factors", all: factorizationList, one: factorizationView },
];
