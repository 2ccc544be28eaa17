// Form fields made from the service's OpenAPI schemas, so that choices, defaults and help are
// always those of the service. A field is `{element, read}`, and one left alone reads as undefined.
// It may have `more` to show under "More settings", and be `ready` only later.

import { getAll } from "../api.js";
import { el, fill, select } from "../dom.js";
import { moment, words } from "../format.js";
import { defaultOf, formsOf, helpOf, setsIn, summaryOf } from "./schemas.js";

const STORED = { model_id: "models", calibration_id: "calibrations" };
const NO_MODEL =
  "There is no model yet. Select reference spectra and choose Library, or train on a table.";
const ABOUT_IONS = "Say which ion each peak is.";
const MOST_STORED = 1000;
const LISTS = {
  elements: "C, H, N, O, Na",
  adducts: "[M+H]+, [M+Na]+",
  candidates: "C6H12O6, C3H9Si+",
};
// The setting of each picker that decides how many peaks it finds.
const THRESHOLDS = ["false_peaks", "significance", "threshold_factor", "min_snr"];
const SPELLINGS = { fwhm: "FWHM", snr: "S/N", mz: "m/z", id: "" };

/** The `main` fields in plain sight, and the others of `names` under "More settings". */
export async function settingsForm(schema, main, names, custom) {
  const first = fieldGroup(schema, main, custom);
  const rest = fieldGroup(
    schema,
    names.filter((name) => !main.includes(name)),
    custom,
  );
  await Promise.all([first.ready, rest.ready]);
  const more = [...first.more, rest.element, ...rest.more];
  const details = el("details", el("summary", "More settings"), more);
  const element = [first.element, details.querySelector(".field") && details];
  return { element, read: () => ({ ...first.read(), ...rest.read() }) };
}

/** `custom` has fields to use in place of the usual ones. */
function fieldGroup(schema, names, custom = {}) {
  const fields = names.map((name) => {
    const [property, required] = [schema.properties[name], schema.required?.includes(name)];
    return [name, custom[name] ?? fieldFor(name, property, Boolean(required))];
  });
  const given = () => fields.map(([n, field]) => [n, field.read()]).filter(([, v]) => v != null);
  const element = el(
    "div.fields",
    fields.map(([, field]) => field.element),
  );
  const more = fields.flatMap(([, field]) => field.more ?? []);
  const ready = Promise.all(fields.map(([, field]) => field.ready));
  return { element, more, ready, read: () => Object.fromEntries(given()) };
}

export function field(name, control, help, parse = (text) => text) {
  const title = words(name)
    .replace(/\w+/g, (word) => SPELLINGS[word] ?? word)
    .trim();
  control.ariaLabel = title[0].toUpperCase() + title.slice(1);
  const explanation = el("span.hint", help);
  const element = el("label.field", control.ariaLabel, control, explanation);
  return { element, read: () => (control.value === "" ? undefined : parse(control.value)) };
}

function fieldFor(name, property, required) {
  const forms = formsOf(property);
  const [first, help] = [forms[0], helpOf(property)];
  if (STORED[name]) return storedField(name, help, required);
  if (name in LISTS) return listField(name, help);
  if (name === "calibrate") return setField(setsIn(property));
  if (name === "assign")
    return field("assign_ions", choice([false, true], false), ABOUT_IONS, JSON.parse);
  if (first.properties?.method) return methodField(forms);
  if (first.properties) return recordField(name, first, help);
  if (first.enum || first.const || first.type === "boolean") {
    const values = first.enum ?? (first.const ? [first.const] : [true, false]);
    return field(name, choice(values, defaultOf(property)), help, JSON.parse);
  }
  if (["number", "integer"].includes(first.type)) {
    const [step, placeholder] = [first.type === "integer" ? 1 : "any", defaultOf(property) ?? ""];
    return field(name, el("input", { type: "number", step, placeholder }), help, Number);
  }
  if (first.type === "string") {
    const takesPlace = (text) => forms[1]?.type === "integer" && /^\d+$/.test(text);
    return field(name, el("input"), help, (text) => (takesPlace(text) ? Number(text) : text));
  }
  const placeholder = first.type === "array" ? "JSON: [{…}]" : 'JSON: {"key": "value"}';
  return field(name, el("input", { placeholder }), help, (text) => parseJson(name, text));
}

function choice(values, usual) {
  const names = { true: "yes", false: "no", "\t": "tab", " ": "space" };
  const option = (value) => [value === usual ? "" : JSON.stringify(value), names[value] ?? value];
  const options = [...(usual == null ? [["", "automatic"]] : []), ...values.map(option)];
  return Object.assign(select(options), { value: "" });
}

function setField(sets) {
  const control = select([["", "none"], ...sets.map((set) => [set, set])]);
  return field("calibrate_on_set", control, "Each spectrum is calibrated on its own peaks.");
}

function listField(name, help) {
  const parse = (text) =>
    /^\[\s*[{"]/.test(text) ? parseJson(name, text) : text.split(/[,;\s]+/).filter(Boolean);
  return field(name, el("input", { placeholder: LISTS[name] }), help, parse);
}

/** The newest is on offer if one is required. */
function storedField(name, help, required) {
  const control = Object.assign(select(required ? [] : [["", "none"]]), { required });
  const option = (item) =>
    el("option", { value: item.id }, `${item.name} (${moment(item.created_at)})`);
  const ready = getAll(STORED[name], {}, MOST_STORED).then(({ items }) => {
    if (required && !items.length) throw new Error(NO_MODEL);
    control.append(...items.map(option));
  });
  return { ...field(name, control, help), ready };
}

function recordField(name, schema, help) {
  const group = fieldGroup(schema, Object.keys(schema.properties));
  const element = el("fieldset", el("legend", help ?? name), group.element);
  return { element, read: () => (Object.keys(group.read()).length ? group.read() : undefined) };
}

/** A choice of peak picker with its threshold. Its other settings are `more`. */
function methodField(forms) {
  const methods = forms.map((form) => form.properties.method.const);
  const control = select(
    methods.map((method) => [method, method]),
    showSettings,
  );
  const [chooser, element, more] = [
    field("picker", control, "").element,
    el("div.contents"),
    el("div"),
  ];
  let groups;

  function showSettings() {
    const form = forms[control.selectedIndex];
    const names = Object.keys(form.properties).filter((each) => each !== "method");
    groups = [true, false].map((isMain) =>
      fieldGroup(
        form,
        names.filter((name) => THRESHOLDS.includes(name) === isMain),
      ),
    );
    chooser.querySelector(".hint").textContent = summaryOf(form);
    while (chooser.nextSibling) chooser.nextSibling.remove();
    element.append(...groups[0].element.children);
    fill(more, el("fieldset", el("legend", "Peak picking"), groups[1].element));
  }

  function read() {
    const given = { ...groups[0].read(), ...groups[1].read() };
    const untouched = control.selectedIndex === 0 && !Object.keys(given).length;
    return untouched ? undefined : { method: control.value, ...given };
  }

  element.append(chooser);
  showSettings();
  return { element, more, read };
}

function parseJson(name, text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`The field "${words(name)}" must be JSON. ${error.message}`);
  }
}
