import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { z } from "zod";
import { readJsonFile } from "../../lib/input/json-file.js";
import { BadAnswer } from "../../lib/models/question.js";
import { tokensIn } from "../../lib/models/tokens.js";
import { excerptsOf } from "../../lib/questions/extraction/excerpts.js";
import { extractedFrom, merge } from "../../lib/questions/extraction/found.js";
import { ExcerptQuestion, Form } from "../../lib/questions/extraction/prompt.js";
import { shapeOf } from "../../lib/questions/extraction/schema.js";
import { folder } from "../support/scene.js";

const object = (properties, more = {}) => ({ type: "object", properties, ...more });
const TEXT = { type: "string" };
const nested = (levels) => (levels === 0 ? TEXT : object({ a: nested(levels - 1) }));
const LINES = [
  { text: "Acme pays 12 million", page: 1 },
  { text: "Signed on 3 May 2024.", page: 2 },
];

function extracted(schema, ...answers) {
  const form = new Form(shapeOf(schema), "documents", "model", { contextTokens: 8000 });
  const windows = answers.map((answer) => new ExcerptQuestion(LINES, form).check(answer));
  return extractedFrom(form.shape, merge(form.shape, windows));
}
const said = (value, quote = "Acme pays") => ({ value, quote });

test.each([
  [object({ a: { allOf: [TEXT] } }), '#/properties/a: the keyword "allOf"'],
  [object({ a: { $ref: "#/$defs/A" } }, { $defs: { A: { ...TEXT, not: {} } } }), '#/$defs/A: the keyword "not"'],
  [object({ a: { type: "array", items: TEXT, minItems: 1 } }), '"minItems"'],
  [object({ a: { ...TEXT, format: "ipv4" } }), '"format" is supported only'],
  [object({ a: { $ref: "other.json" } }), "only within the file"],
  [object({ a: { $ref: "#" } }), "holds itself"],
  [object({ a: { $ref: "#/constructor" } }), "not in the file"],
  [object({ a: { anyOf: [TEXT, object({ b: TEXT })] } }), '"anyOf" is supported for'],
  [object({ a: { type: "object", additionalProperties: TEXT } }), '"additionalProperties"'],
  [object({ a: { type: "array" } }), 'needs "items"'],
  [object({ a: {} }), 'give it a "type"'],
  [nested(6), "more than 5 deep"],
  [TEXT, "an object at its top"],
])("a schema that cannot be honoured is refused by name and place: %#", (schema, message) => {
  expect(() => shapeOf(schema)).toThrow(message);
});

test("zod's schema is filled in its own shape, with pages, and with null for what is not there", () => {
  const party = z.object({ name: z.string(), role: z.enum(["buyer", "seller"]).nullable() });
  const deal = z.object({ price: z.int(), signed: z.iso.date(), parties: z.array(party), advisor: party.nullable() });
  const nobody = { name: said(null), role: said(null, null) };
  const { data, evidence } = extracted(z.toJSONSchema(deal, { reused: "ref" }), {
    price: said(null, "invented"),
    signed: said("2024-05-03", "signed on 3  May"),
    parties: [{ name: said("Acme"), role: said("buyer") }, nobody],
    advisor: nobody,
  });
  expect(data).toEqual({
    price: null,
    signed: "2024-05-03",
    parties: [{ name: "Acme", role: "buyer" }],
    advisor: null,
  });
  expect(evidence.map(({ path, quote, page }) => [path, quote, page])).toEqual([
    ["/price", null, null],
    ["/signed", "Signed on 3 May", 2],
    ["/parties/0/name", "Acme pays", 1],
    ["/parties/0/role", "Acme pays", 1],
    ["/advisor", null, null],
  ]);
});

test.each([
  [TEXT, said("x", "Acme sells")],
  [TEXT, said("x", null)],
  [TEXT, said("x", ".")],
  [TEXT, "x"],
  [{ type: "integer" }, said(1.5)],
  [{ type: "number", maximum: 10 }, said(12)],
  [{ enum: ["a", null] }, said("b")],
  [{ ...TEXT, format: "date" }, said("3 May")],
  [{ ...TEXT, pattern: "^\\d+$" }, said("x")],
  [object({ toString: TEXT }), {}],
])("an answer outside the schema or the text is bad: %#", (part, answer) => {
  expect(() => extracted(object({ a: part }), { a: answer })).toThrow(BadAnswer);
});

test("windows merge: the first value wins and keeps its rivals, lists join, and any key stays a key", () => {
  const list = (items) => ({ type: "array", items });
  const schema = object({ ["__proto__"]: { type: "number" }, tags: list(TEXT), lines: list(object({ n: TEXT })) });
  const window = (value, ...tags) => ({
    ["__proto__"]: said(value),
    tags: tags.map((tag) => said(tag)),
    lines: [{ n: said("x") }],
  });
  const { data, evidence } = extracted(schema, window(null, "a"), window(0, "a", "b"), window(0), window(7));
  expect(JSON.stringify(data)).toBe(`{"__proto__":0,"tags":["a","b"],"lines":[${Array(4).fill('{"n":"x"}')}]}`);
  expect(evidence[0].conflicts).toEqual([{ value: 7, quote: "Acme pays", page: 1 }]);
});

test("windows fit, and hold all of a document once", () => {
  const piece = fc.constantFrom("word ", "End. ", "1234567", "🙂", "漢字", "x".repeat(300));
  const paragraph = fc.array(piece, { minLength: 1, maxLength: 60, size: "max" }).map((all) => all.join("").trim());
  const bare = (texts) => texts.join("").replaceAll(" ", "");
  const property = fc.property(fc.array(paragraph, { minLength: 1 }), (texts) => {
    const content = { body: texts.map((text) => ({ type: "paragraph", text })), furniture: [] };
    const windows = excerptsOf({ title: "a.txt", content }, "a.txt", 200).map((lines) => lines.map(({ text }) => text));
    expect(bare(windows.flat())).toBe(bare(texts));
    expect(windows.filter((lines) => tokensIn(lines.join("\n")) > 200 || !lines.join("\n").isWellFormed())).toEqual([]);
  });
  fc.assert(property, { numRuns: 30, seed: 1 });
});

test("a schema file reads the same with a byte-order mark, in UTF-16, and with comments", () => {
  const schema = object({ a: { ...TEXT, description: "é, ] // /* no comment */" } });
  const clean = JSON.stringify(schema, null, 2);
  const edited = `// deal\n${clean.replace(/\n}$/, ", /* end */\n}")}`.replaceAll("\n", "\r\n");
  const path = join(folder(), "schema.json");
  for (const bytes of [`\uFEFF${clean}`, Buffer.from(`\uFEFF${edited}`, "utf16le")]) {
    writeFileSync(path, bytes);
    expect(readJsonFile(path, "schema")).toEqual(schema);
  }
});
