// What LandingAI and Unsiloed return for a schema holds no running text, so it becomes a table of its fields.
import { z } from "zod";
import { tidy } from "../document.js";
import { isRecord, type Output, type Parser, text } from "./parser.js";

/** Unsiloed gives each value with a score. */
const isScored = (value: unknown): value is { value: unknown } =>
  isRecord(value) && "value" in value && "score" in value;

function rowsOf(value: unknown, path: string): string[][] {
  if (isScored(value)) return rowsOf(value.value, path);
  if (Array.isArray(value)) return value.flatMap((item, index) => rowsOf(item, `${path}[${index + 1}]`));
  if (isRecord(value)) return Object.entries(value).flatMap(([key, own]) => rowsOf(own, path ? `${path}.${key}` : key));
  return value == null || value === "" ? [] : [[tidy(path), tidy(String(value))]];
}

function outputOf(fields: unknown, fileName?: string): Output[] {
  const rows = rowsOf(fields, "");
  return [{ fileName, pieces: rows.length > 0 ? [{ type: "table", rows: [["Field", "Value"], ...rows] }] : [] }];
}

export const landingAiFields: Parser = {
  name: "LandingAI",
  recognises: (value) => "extraction" in value && "extraction_metadata" in value,
  read: (value) => outputOf(z.object({ extraction: z.unknown() }).parse(value).extraction),
};

export const unsiloedFields: Parser = {
  name: "Unsiloed",
  recognises: (value) => "job_id" in value && isRecord(value.result) && Object.values(value.result).some(isScored),
  read(value) {
    const { result, file_name } = z.object({ result: z.unknown(), file_name: text }).parse(value);
    return outputOf(result, file_name);
  },
};
