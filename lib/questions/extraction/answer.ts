// The answer that a model is asked for: the user's shape, with a quote beside each value.
import type { Finding } from "../../lake/answers/extraction-tables.js";
import { BadAnswer } from "../../models/question.js";
import { type Found, isEmpty, merge } from "./found.js";
import { describeRule, meets, schemaOfRule } from "./rules.js";
import type { Shape } from "./schema.js";

/** The text that a question is about. */
export interface Source {
  /** The text's own words for a quote, if it stands there. */
  find(quote: string): Omit<Finding, "value"> | undefined;
  /** Puts hidden names back into a value. */
  reveal(text: string): string;
}

type Value = Extract<Shape, { kind: "value" }>;

const strictObject = (entries: [string, object][]): object => ({
  type: "object",
  properties: Object.fromEntries(entries),
  required: entries.map(([name]) => name),
  additionalProperties: false,
});

/** Every value may be null, whatever the user's schema requires, so that no model is forced to guess. */
export function answerSchemaOf(shape: Shape): object {
  if (shape.kind === "object") return strictObject(shape.fields.map(([name, field]) => [name, answerSchemaOf(field)]));
  if (shape.kind === "list") return { type: "array", items: answerSchemaOf(shape.item) };
  return strictObject([
    ["quote", { type: ["string", "null"] }],
    ["value", { anyOf: [...shape.rules.map(schemaOfRule), { type: "null" }] }],
  ]);
}

const describeValue = ({ rules }: Value): string => rules.map(describeRule).join(" or ");

/** Some servers enforce a schema without showing it to the model, so the instructions list it too. */
export function outlineOf(shape: Shape, name: string, indent = ""): string[] {
  const kind = shape.kind === "value" ? describeValue(shape) : shape.kind;
  const description = shape.description ? `: ${shape.description.replace(/\s+/g, " ").trim()}` : "";
  const parts: [string, Shape][] = [];
  if (shape.kind === "object") parts.push(...shape.fields);
  if (shape.kind === "list") parts.push(["each item", shape.item]);
  const below = parts.flatMap(([partName, part]) => outlineOf(part, partName, `${indent}  `));
  return [`${indent}- ${name} (${kind})${description}`, ...below];
}

const hasKey = (answer: unknown, key: string): answer is Record<string, unknown> =>
  typeof answer === "object" && answer !== null && !Array.isArray(answer) && Object.hasOwn(answer, key);

/** Throws `BadAnswer`. `names` lead from the top of the answer to this part. */
export function foundIn(shape: Shape, answer: unknown, source: Source, names: readonly string[] = []): Found {
  const place = names.join(".");
  if (answer === null && names.length > 0) return merge(shape, []);
  if (shape.kind === "value") return { kind: "value", findings: findingsIn(shape, answer, source, place) };
  if (shape.kind === "list") {
    if (!Array.isArray(answer)) throw new BadAnswer(`The answer for ${place} was not a list`);
    const items = answer.map((item) => foundIn(shape.item, item, source, names));
    return { kind: "list", items: items.filter((item) => !isEmpty(item)) };
  }
  const fields = shape.fields.map(([name, field]) => {
    if (!hasKey(answer, name)) throw new BadAnswer(`The answer lacked the key ${[...names, name].join(".")}`);
    return foundIn(field, answer[name], source, [...names, name]);
  });
  return { kind: "object", fields };
}

function findingsIn(shape: Value, answer: unknown, source: Source, place: string): Finding[] {
  if (!hasKey(answer, "value")) throw new BadAnswer(`The answer for ${place} did not have the keys quote and value`);
  const { quote, value: given } = answer;
  if (given === null || (typeof given === "string" && given.trim() === "")) return [];
  const isChoice = shape.rules.some(({ choices }) => choices?.includes(given as string));
  const value = typeof given === "string" && !isChoice ? source.reveal(given.trim()) : given;
  if (!shape.rules.some((rule) => meets(rule, value)))
    throw new BadAnswer(`The value of ${place} was neither null nor ${describeValue(shape).slice(0, 200)}`);
  // A full stop stands in every text, and shows nothing.
  const evidence = typeof quote === "string" && /[\p{L}\p{N}\p{S}]/u.test(quote) ? source.find(quote) : undefined;
  if (!evidence) throw new BadAnswer(`The quote for ${place} was not copied exactly from the text`);
  return [{ value: value as Finding["value"], ...evidence }];
}
