// The choice of a metadata key, with the likeliest label first.

import { el } from "../dom.js";
import { SOURCES, rankedKeys } from "../label-keys.js";
import { field } from "./fields.js";

const ABOUT_LABELS = "The metadata key that holds each spectrum's class.";
const ABOUT_GROUPS =
  "What makes spectra dependent: a spot, a patient, a batch. Without it, replicates flatter every figure.";

/** `keys` are those of `rankedKeys`. `none` is the text of a choice that names no key. */
export function keySelect(keys, { none, value = keys[0]?.key ?? "", onchange = null } = {}) {
  const option = ({ key, values }) => el("option", { value: key }, `${key} (${values.length})`);
  const groups = SOURCES.map((label, source) => {
    const own = keys.filter((each) => each.source === source);
    return own.length > 0 && el("optgroup", { label }, own.map(option));
  });
  return el("select", { onchange, value }, none && el("option", { value: "" }, none), groups);
}

/** The `label` and `group` of a job on spectra with these metadata. */
export function labelFields(metadata, { singles = false, optional = false } = {}) {
  const keys = rankedKeys(metadata, { singles });
  if (!keys.length && !optional) {
    throw new Error("No metadata tell these spectra apart. Label them under Spectra first.");
  }
  return {
    label: field("label", keySelect(keys, { none: optional && "none" }), ABOUT_LABELS),
    group: field("group", keySelect(keys, { none: "none", value: "" }), ABOUT_GROUPS),
  };
}
