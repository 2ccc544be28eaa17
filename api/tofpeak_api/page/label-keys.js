// Which metadata keys are likely to name classes. What a person attached comes before what a file
// said, words before numbers and codes, and few classes before many.

import { flatten } from "./format.js";

// The keys that the file readers write, which docs/formats.md lists.
const ABOUT_THE_SAMPLE = /^((folder|stem)(_\d+)?|path|sample|spot|title|comment|sheet|column)$/;
const ABOUT_THE_RECORD = new Set([
  ...["format", "polarity", "acquired_at", "shots", "instrument", "instrument_serial", "header"],
  ...["dead_time_corrected", "binning", "calibration", "channel_ns", "axis_unit", "delay_ns"],
  ...["scan_id", "ms_level", "retention_time_s", "precursor_mz", "analyser_mode", "method"],
  ...["unused_peaks", "unused_columns", "block", "restored_zeros", "target"],
  ...["ml1", "ml2", "ml3", "ml_cubic", "ml_offset"],
]);
export const SOURCES = ["Your labels", "Names in the files", "Recorded by the instrument"];

export function sourceOf(key) {
  if (ABOUT_THE_RECORD.has(key.split(".")[0])) return 2;
  return ABOUT_THE_SAMPLE.test(key) ? 1 : 0;
}

/** Not a number, a date, a well such as A1, or a long hexadecimal id. */
const isWord = (value) => /^\p{L}$|\p{L}{2}/u.test(value) && !/^[\da-f_{}-]{16,}$/i.test(value);

/**
 * The keys that tell spectra apart, as `{key, values, source}`, with the likeliest label first.
 * `source` is a place in `SOURCES`. With `singles`, a class needs only one spectrum, as in a library.
 */
export function rankedKeys(metadata, { singles = false } = {}) {
  const rows = metadata.map((each) => flatten(each));
  const describe = (key) => {
    const given = rows.map((row) => row[key]).filter((value) => value != null && value !== "null");
    const [values, source] = [[...new Set(given)], sourceOf(key)];
    const faults = [
      !singles && values.length > given.length / 2,
      given.length < rows.length / 2,
      source,
      values.filter(isWord).length < values.length / 2,
      values.length,
    ];
    return { key, values, source, faults };
  };
  return [...new Set(rows.flatMap(Object.keys))]
    .map(describe)
    .filter(({ values }) => values.length > 1)
    .sort((a, b) => a.faults.map((fault, i) => fault - b.faults[i]).find(Boolean) ?? 0);
}
