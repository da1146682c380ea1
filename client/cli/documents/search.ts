import { relative } from "node:path";
import { InputError } from "../../../lib/basics/errors.js";
import { requestFilters } from "../../../lib/bigdata/requests.js";
import { Corpus, type Hit, lackingVectors } from "../../../lib/corpus/corpus.js";
import { MODES } from "../../../lib/corpus/matching.js";
import { readVectorIndex } from "../../../lib/corpus/meaning/vectors.js";
import { readManifest } from "../../../lib/corpus/store.js";
import { mostIdsOf, termsOf } from "../../../lib/corpus/terms.js";
import { checkRange, flagOf } from "../../../lib/input/values.js";
import { codesIn } from "../../../lib/lake/names.js";
import { companyNamed, placeOf } from "../../documents/corpus.js";
import { printable, shorten } from "../../format.js";
import { parseSettings } from "../../options/settings.js";
import { type Handler, log, write } from "../invocation.js";

const PASSAGE_LENGTH = 320;

export const search: Handler = async ({ args: [text = ""], flags, json, open, print }) => {
  const context = open({}, "local");
  const lake = await context.openLake();
  const { segments, companies } = await readManifest(lake);
  if (segments.length === 0)
    throw new InputError(`${lake.location} has no documents of yours. Add some with \`smart-batching ingest PATH\`.`);
  const limit = Number(flags.limit ?? 10);
  if (!Number.isInteger(limit) || limit < 1 || limit > 100_000)
    throw new InputError(`--limit must be a whole number from 1 to 100000 (it is ${flags.limit}).`);
  const { startDate = "0001-01-01", endDate = "9999-12-31" } = parseSettings(
    { startDate: flags.startDate, endDate: flags.endDate },
    flagOf,
  );
  checkRange(startDate, endDate);
  const codes = await codesIn(lake).read();
  const any_of = ((flags.company as string[] | undefined) ?? []).map((asked) => companyNamed(companies, asked, codes));
  const terms = termsOf(text);
  const asked = flags.mode ?? ((await readVectorIndex(lake)).current ? "hybrid" : "words");
  const mode = MODES.find((one) => one === asked);
  if (!mode) throw new InputError(`--mode must be words, meaning or hybrid (it is ${asked}).`);
  if (mode === "words" && terms.length === 0 && text.trim()) log("The text has only stop words, which match nothing.");
  const filters = requestFilters.parse({
    timestamp: { start: startDate, end: `${endDate}T23:59:59.999Z` },
    entity: { any_of },
  });
  const corpus = new Corpus(lake, { env: context.env, log });
  const find = async (): Promise<Hit[]> => {
    const missing = mode === "words" ? 0 : await corpus.chunksWithoutVector();
    if (missing > 0) log(`Warning: ${lackingVectors(missing)}`);
    return corpus.search({ text, filters, mode, titles: true }, limit);
  };
  const hits = await find().finally(() => corpus.close());

  const rows = hits.map(({ detections, sentiment, ...hit }) => {
    const entity_ids = [...new Set(detections.map(({ id }) => id))].sort();
    return {
      date: hit.timestamp.slice(0, 10),
      ...hit,
      chunk_sentiment: sentiment,
      entity_ids,
      highlights: mostIdsOf(hit.chunk_text, terms, hit.first_line !== null),
    };
  });
  if (json || hits.length === 0) return print(rows, () => ["Nothing matches."]);
  await write(hits.map((hit) => describeHit(hit, terms)).join("\n"));
};

function describeHit(hit: Hit, terms: string[]): string {
  const date = `${hit.timestamp.slice(0, 10)}${hit.date_source === "file_modified" ? " (the file's date)" : ""}`;
  const place = [hit.doc_id, relative(".", hit.path), ...placeOf(hit)].join(", ");
  const passage = hit.first_line === null ? proseOf(hit, terms) : linesOf(hit, hit.first_line);
  return `${printable(`${date}  ${hit.headline}\n  ${place}`)}\n${passage}\n`;
}

function proseOf({ chunk_text: text }: Hit, terms: string[]): string {
  const [open, close] = process.stdout.isTTY && !process.env.NO_COLOR ? ["\x1b[1;33m", "\x1b[0m"] : ["**", "**"];
  const first = mostIdsOf(text, terms)[0]?.[0] ?? 0;
  const from = first < PASSAGE_LENGTH / 2 ? 0 : text.lastIndexOf(" ", first - PASSAGE_LENGTH / 4) + 1;
  const plain = printable(shorten(text.slice(from), PASSAGE_LENGTH));
  const passage = mostIdsOf(plain, terms).reduceRight(
    (text, [start, end]) => `${text.slice(0, start)}${open}${text.slice(start, end)}${close}${text.slice(end)}`,
    plain,
  );
  return `  ${from > 0 ? "…" : ""}${passage}`;
}

function linesOf({ chunk_text: text }: Hit, first: number): string {
  const lines = text.replaceAll("\t", "    ").split("\n");
  return lines.map((line, index) => printable(`${String(first + index).padStart(6)}  ${line}`)).join("\n");
}
