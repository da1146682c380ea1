// What was found in a text, in the shape of the user's schema, and how the excerpts of a document are merged.
import type { Evidence, Extracted, Finding } from "../../lake/answers/extraction-tables.js";
import { type Shape, stepOf } from "./schema.js";

/** A value's findings are in the order of the excerpts, and there are none where it is not in the text. */
export type Found =
  { kind: "object"; fields: Found[] } | { kind: "list"; items: Found[] } | { kind: "value"; findings: Finding[] };

const fieldOf = (found: Found | undefined, index: number): Found[] =>
  found?.kind === "object" ? found.fields.slice(index, index + 1) : [];
const itemsOf = (found: Found): Found[] => (found.kind === "list" ? found.items : []);
const findingsOf = (found: Found): Finding[] => (found.kind === "value" ? found.findings : []);

export function isEmpty(found: Found): boolean {
  if (found.kind === "object") return found.fields.every(isEmpty);
  return itemsOf(found).length + findingsOf(found).length === 0;
}

/** Lists are joined, and a value keeps each of its different findings. */
export function merge(shape: Shape, excerpts: readonly Found[]): Found {
  if (shape.kind === "object") {
    const inExcerpts = (index: number): Found[] => excerpts.flatMap((found) => fieldOf(found, index));
    return { kind: "object", fields: shape.fields.map(([, field], index) => merge(field, inExcerpts(index))) };
  }
  if (shape.kind === "value") {
    const all = excerpts.flatMap(findingsOf);
    const isFirst = ({ value }: Finding, index: number): boolean =>
      all.findIndex((other) => other.value === value) === index;
    return { kind: "value", findings: all.filter(isFirst) };
  }
  // Two equal objects may be two lines of an invoice, so only plain values are taken for repeats.
  const items: Found[] = [];
  for (const found of excerpts) {
    const earlier = new Set(items.flatMap(findingsOf).map(({ value }) => value));
    items.push(...itemsOf(found).filter((item) => !findingsOf(item).some(({ value }) => earlier.has(value))));
  }
  return { kind: "list", items };
}

/** The values alone, and each of them with its evidence. */
export function extractedFrom(root: Shape, all: Found): Extracted {
  const evidence: Evidence[] = [];
  const nothing = { value: null, quote: null, page: null };

  function dataOf(shape: Shape, found: Found, path: string, names: readonly string[]): unknown {
    const place = { path, field: names.join(".") };
    if (shape.kind === "value") {
      const [first = nothing, ...conflicts] = findingsOf(found);
      evidence.push({ ...place, ...first, conflicts });
      return first.value;
    }
    if (isEmpty(found) && (shape.isNullable || shape.kind === "list")) {
      evidence.push({ ...place, ...nothing, conflicts: [] });
      return shape.isNullable ? null : [];
    }
    if (shape.kind === "list")
      return itemsOf(found).map((item, index) => dataOf(shape.item, item, `${path}/${index}`, names));
    const entries = shape.fields.flatMap(([name, field], index) =>
      fieldOf(found, index).map((part) => [name, dataOf(field, part, path + stepOf(name), [...names, name])]),
    );
    return Object.fromEntries(entries);
  }

  return { data: dataOf(root, all, "", []) as Extracted["data"], evidence };
}
