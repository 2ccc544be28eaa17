// The page's sections about many spectra at once.

import { comparisonList, comparisonView } from "../comparisons.js";
import { modelList, modelView } from "../models.js";
import { tableList, tableView } from "../tables.js";

export const SECTIONS = [
  { path: "tables", title: "Tables", all: tableList, one: tableView },
  { path: "comparisons", title: "Comparisons", all: comparisonList, one: comparisonView },
  { path: "models", title: "Models", all: modelList, one: modelView },
];
