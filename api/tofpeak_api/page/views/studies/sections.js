// The page's sections about many spectra at once.

import { comparisonList, comparisonView } from "./comparisons.js";
import { explorationList, explorationView } from "./explorations.js";
import { modelList, modelView } from "./models.js";
import { predictionView } from "./prediction.js";
import { predictionList } from "./predictions.js";
import { tableList, tableView } from "./tables.js";

export const SECTIONS = [
  { path: "tables", title: "Tables", all: tableList, one: tableView },
  { path: "explorations", title: "Explorations", all: explorationList, one: explorationView },
  { path: "comparisons", title: "Comparisons", all: comparisonList, one: comparisonView },
  { path: "models", title: "Models", all: modelList, one: modelView },
  { path: "predictions", title: "Predictions", all: predictionList, one: predictionView },
];
