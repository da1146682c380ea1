// JSON, or JSON Lines: documents in BDDF, or what another parser made of a document.
import type { Parsed, Problem, Reader } from "../document.js";
import { jsonValues, type Value } from "../json-values.js";
import { isRecord } from "../parsers/parser.js";
import { readOutput } from "../parsers/recognise.js";
import { isElement } from "../parsers/unstructured.js";
import { readBddf } from "./bddf.js";

export const read: Reader = async function* (source) {
  let warning: string | undefined;
  const values = jsonValues(source, (given) => {
    warning ??= given;
  });
  for await (const item of documentsAmong(values)) yield "problem" in item ? item : { ...item, warning };
};

async function* documentsAmong(values: AsyncIterable<Value>): ReturnType<Reader> {
  const elements: unknown[] = [];
  let hasOthers = false;
  for await (const item of values) {
    const at = item.place ? item.place.replace(/^./, (letter) => letter.toUpperCase()) : "It";
    // For several files, Unstructured answers with a list of lists.
    const own = "value" in item ? [item.value].flat() : [];
    if (isElement(own[0])) {
      for (const element of own) elements.push(element);
      continue;
    }
    hasOthers = true;
    if ("error" in item) yield { problem: `${at} is ${item.error}.` };
    else yield* readValue(item.value, at);
  }
  if (elements.length > 0) yield* readOutput({ elements }, !hasOthers) ?? [];
}

function readValue(value: unknown, at: string): (Parsed | Problem)[] {
  const isBddf = isRecord(value) && "schema" in value && "document" in value;
  const output = isBddf ? undefined : readOutput(value, at === "It");
  if (!output) return [readBddf(value, at)];
  return output.map((item) => ("problem" in item && at !== "It" ? { problem: `${at}: ${item.problem}` } : item));
}
