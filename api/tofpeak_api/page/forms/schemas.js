// What the service's OpenAPI document says of each job's settings.

import { getSchemas } from "../api.js";

let schemas;

export async function schemaOf(kind) {
  schemas ??= await getSchemas();
  const isSpec = ([name, { properties }]) =>
    name.endsWith("Spec") && properties?.kind?.const === kind;
  return Object.entries(schemas).find(isSpec)[1];
}

export const referenceSets = async () =>
  setsIn((await schemaOf("calibrate")).properties.reference_set);
export const setsIn = (property) => formsOf(property).find((form) => form.enum).enum;

export const summaryOf = (schema) => schema.description?.split("\n\n")[0].replaceAll("`", "");

export const defaultOf = (property) => property.default ?? property["x-default"];

/** Without the default, which a field shows by itself. */
export const helpOf = (property) =>
  property.description?.replace(/ ?Default: `.*`\.$/, "").replaceAll("`", "");

/** The forms that a value may take, but for null. */
export function formsOf(schema) {
  if (schema.$ref) return [schemas[schema.$ref.split("/").pop()]];
  const options = schema.anyOf ?? schema.oneOf;
  return options ? options.flatMap(formsOf).filter((form) => form.type !== "null") : [schema];
}
