import { calibrationList, calibrationView } from "../calibrations/calibrations.js";
import { spectrumList } from "./list.js";
import { overlayView } from "./overlay.js";
import { spectrumView } from "./spectrum.js";

export const SECTIONS = [
  { path: "spectra", title: "Spectra", all: spectrumList, one: spectrumView },
  { path: "calibrations", title: "Calibrations", all: calibrationList, one: calibrationView },
  { path: "overlay", under: "spectra", all: overlayView },
];
