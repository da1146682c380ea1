// Reading a document in the service's annotated form. Its blocks' inner fields are not documented, so several are tried.

type Loose = Record<string, unknown>;

export const asRecord = (value: unknown): Loose =>
  typeof value === "object" && value !== null ? (value as Loose) : {};

export const listIn = (value: unknown, ...keys: string[]): unknown[] =>
  [value, ...keys.map((key) => asRecord(value)[key])].find(Array.isArray) ?? [];

export function textIn(value: unknown): string {
  if (typeof value !== "object" || value === null)
    return typeof value === "string" || typeof value === "number" ? String(value) : "";
  const { text, value: inner, content, sentences } = value as Loose;
  return Array.isArray(value) ? value.map(textIn).join(" ") : textIn(text ?? inner ?? content ?? sentences);
}

/** All of its body, with lists and tables a line for each item or row. */
export function bodyTextOf(annotated: unknown): string {
  const blocks = listIn(asRecord(asRecord(annotated).content).body).map((block) => {
    const rows = listIn(block, "rows").map((row) => listIn(row, "cells").map(textIn).join(" | "));
    return textIn(block) || [...listIn(block, "items", "entries").map(textIn), ...rows].join("\n");
  });
  return blocks.join("\n\n");
}
