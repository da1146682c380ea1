// The check of a search reply's shape. It reads the reply as it came, since our schemas forgive much.
import { z } from "zod";
import { sum } from "../../lib/basics/lists.js";
import { type Chunk, envelope } from "../../lib/bigdata/schemas.js";
import { plural } from "../format.js";
import { type Check, differs, holds, unknown } from "./check.js";
import type { Evidence, Sample } from "./evidence.js";
import { OTHER_SUBJECT } from "./subject.js";

const fields = z.record(z.string(), z.unknown()).catch({});
const listOfFields = z.array(fields).catch([]);

export const replyShape: Check<Evidence> = {
  name: "reply_shape",
  ifNot:
    "A chunk without an id, time, number or detection is asked for again, and what stays unreadable is a gap. Without usage, spending is estimated.",
  async run(evidence) {
    const sample = await evidence.sample();
    const { returned, body } = sample.reply;
    if (returned === 0) return unknown(`The search brought no chunk to look at. ${OTHER_SUBJECT}`);
    const problems = problemsOf(sample);
    if (problems.length > 0)
      return differs(`In a reply of ${plural(returned, "chunk")}: ${problems.join("; ")}. ${describeFields(body)}`);
    return holds(
      `${plural(returned, "chunk")} came with ids, numbers, times, texts, detections and usage. ${describeFields(body)}`,
    );
  },
};

function problemsOf({ scope, reply: { documents, flaws, body } }: Sample): string[] {
  const chunks = documents.flatMap((document) => document.chunks);
  const keys = documents.flatMap(({ id, chunks }) => chunks.map(({ cnum }) => `${id} ${cnum}`));
  const namesCompany = ({ detections }: Chunk): boolean =>
    detections.some(({ id }) => scope.companies.includes(id ?? ""));
  const pointsOutside = ({ text, detections }: Chunk): boolean =>
    detections.some(({ start, end }) => start === null || end === null || start < 0 || end > text.length);
  const counts = {
    "without an id, a time or a number": sum(flaws, (flaw) => flaw.chunks),
    "with the id and number of another": keys.length - new Set(keys).size,
    "without a text": chunks.filter(({ text }) => text === "").length,
    "without a relevance": chunks.filter(({ relevance }) => relevance === null).length,
    "without a detection of a company that was asked for": chunks.filter((chunk) => !namesCompany(chunk)).length,
    "with a detection outside the text": chunks.filter(pointsOutside).length,
  };
  const problems = Object.entries(counts)
    .filter(([, howMany]) => howMany > 0)
    .map(([problem, howMany]) => `${howMany} ${problem}`);
  const usage = envelope.safeParse(body).data?.usage ?? {};
  if (Object.keys(usage).length === 0) problems.push("no usage");
  return problems;
}

function describeFields(body: unknown): string {
  const documents = listOfFields.parse(envelope.safeParse(body).data?.results);
  const chunks = documents.flatMap((document) => listOfFields.parse(document.chunks));
  const reply = fields.parse(body);
  return `Fields of the reply: ${namesIn([reply])}; of documents: ${namesIn(documents)}; of chunks: ${namesIn(chunks)}.`;
}

function namesIn(objects: readonly object[]): string {
  const names = new Set(objects.flatMap((object) => Object.keys(object)));
  // A key that does not look like a field's name might be content.
  return [...names].filter((name) => /^\w{1,40}$/.test(name)).join(", ") || "none";
}
