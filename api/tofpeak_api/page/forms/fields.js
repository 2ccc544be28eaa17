// Form fields made from the service's OpenAPI schemas, so that choices, defaults and help are
// always those of the service. A field is `{element, read}`, and one left alone reads as undefined.

import { get, getSchemas } from "../api.js";
import { el, fill, select } from "../dom.js";
import { classNames, moment, significant, words } from "../format.js";

const STORED = {
  model_id: ["models", (model) => `${model.settings.label}: ${classNames(model).join(", ")}`],
  calibration_id: ["calibrations", (made) => `${significant(made.rms_ppm)} ppm RMS`],
};
const SPELLINGS = { fwhm: "FWHM", snr: "S/N", mz: "m/z", id: "" };
let schemas;

export async function schemaOf(kind) {
  schemas ??= await getSchemas();
  return Object.values(schemas).find((schema) => schema.properties?.kind?.const === kind);
}

/** Fields for these `names` of a schema. `custom` has fields to use in place of the usual ones. */
export function fieldGroup(schema, names, custom = {}) {
  const fields = names.map((name) => {
    const [property, required] = [schema.properties[name], schema.required?.includes(name)];
    return [name, custom[name] ?? fieldFor(name, property, Boolean(required))];
  });
  const given = () => fields.map(([n, field]) => [n, field.read()]).filter(([, v]) => v != null);
  const element = el(
    "div.fields",
    fields.map(([, field]) => field.element),
  );
  return { element, read: () => Object.fromEntries(given()) };
}

export function field(name, control, help, parse = (text) => text) {
  const title = words(name)
    .replace(/\w+/g, (word) => SPELLINGS[word] ?? word)
    .trim();
  control.ariaLabel = title[0].toUpperCase() + title.slice(1);
  const explanation = el("span.hint", help?.replaceAll("`", ""));
  const element = el("label.field", control.ariaLabel, control, explanation);
  return { element, read: () => (control.value === "" ? undefined : parse(control.value)) };
}

function fieldFor(name, property, required) {
  const forms = formsOf(property);
  const [first, help] = [forms[0], property.description];
  if (STORED[name]) return field(name, storedChoice(...STORED[name], required), help);
  if (first.properties?.method) return methodField(name, forms);
  if (first.properties) return recordField(name, first, help);
  if (first.enum || first.const || first.type === "boolean") {
    const values = first.enum ?? (first.const ? [first.const] : [true, false]);
    return field(name, choice(values, property.default), help, JSON.parse);
  }
  if (["number", "integer"].includes(first.type)) {
    const [step, placeholder] = [first.type === "integer" ? 1 : "any", property.default ?? ""];
    return field(name, el("input", { type: "number", step, placeholder }), help, Number);
  }
  if (first.type === "string") {
    const takesPlace = (text) => forms[1]?.type === "integer" && /^\d+$/.test(text);
    return field(name, el("input"), help, (text) => (takesPlace(text) ? Number(text) : text));
  }
  const placeholder = first.type === "array" ? "JSON: [{…}]" : 'JSON: {"key": "value"}';
  return field(name, el("input", { placeholder }), help, (text) => parseJson(name, text));
}

/** The forms that a value may take, but for null. */
function formsOf(schema) {
  if (schema.$ref) return [schemas[schema.$ref.split("/").pop()]];
  const options = schema.anyOf ?? schema.oneOf;
  return options ? options.flatMap(formsOf).filter((form) => form.type !== "null") : [schema];
}

function choice(values, usual) {
  const names = { true: "yes", false: "no", "\t": "tab", " ": "space" };
  const option = (value) => [value === usual ? "" : JSON.stringify(value), names[value] ?? value];
  const options = [...(usual == null ? [["", "automatic"]] : []), ...values.map(option)];
  return Object.assign(select(options), { value: "" });
}

function storedChoice(path, describe, required) {
  const control = Object.assign(select([["", "none"]]), { required });
  const option = (item) =>
    el("option", { value: item.id }, `${describe(item)} (${moment(item.created_at)})`);
  get(path).then(
    ({ items }) => {
      control.append(...items.map(option));
      if (required && items.length) control.firstChild.remove();
    },
    (error) => fill(control.firstChild, error.message),
  );
  return control;
}

function recordField(name, schema, help) {
  const group = fieldGroup(schema, Object.keys(schema.properties));
  const element = el("fieldset", el("legend", help?.replaceAll("`", "") ?? name), group.element);
  return { element, read: () => (Object.keys(group.read()).length ? group.read() : undefined) };
}

/** A choice of peak picker, with the settings of the chosen one. */
function methodField(name, forms) {
  const [place, methods] = [el("div"), forms.map((form) => form.properties.method.const)];
  const control = select(
    methods.map((method) => [method, method]),
    showSettings,
  );
  let group;

  function showSettings() {
    const form = forms[control.selectedIndex];
    group = fieldGroup(
      form,
      Object.keys(form.properties).filter((each) => each !== "method"),
    );
    fill(
      place,
      el("p.hint", form.description?.split("\n\n")[0].replaceAll("`", "")),
      group.element,
    );
  }

  function read() {
    const untouched = control.selectedIndex === 0 && !Object.keys(group.read()).length;
    return untouched ? undefined : { method: control.value, ...group.read() };
  }

  showSettings();
  const chooser = field("picker", control).element;
  return { element: el("fieldset", el("legend", "Peak picking"), chooser, place), read };
}

function parseJson(name, text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`The field "${words(name)}" must be JSON. ${error.message}`);
  }
}
