// The tool that shows a passage within its document.
import { z } from "zod";
import { InputError, messageOf } from "../../lib/basics/errors.js";
import type { Corpus, WholeDocument } from "../../lib/corpus/corpus.js";
import { withTables } from "../../lib/lake/sql/read.js";
import { bodyTextOf } from "../../web/server/annotated.js";
import { Documents } from "../../web/server/documents.js";
import { contentOf } from "../../web/server/proxy.js";
import type { Context } from "../context.js";
import { placeOf } from "../documents/corpus.js";
import { limitsOf } from "../options/settings.js";
import { READS, type Tool, tool } from "./tool.js";

/** The columns of `chunks` that a citation needs. */
export const STORED_CITATION =
  "doc_id, chunk_index, chunk_text AS text, headline, source_name, date, url, entity_ids, screen";

type Chunk = WholeDocument["chunks"][number];
type About = Pick<WholeDocument, "headline" | "timestamp" | "source_id" | "source_name" | "url" | "path">;

export function ownCitation(
  doc_id: string,
  { headline, timestamp, source_id, source_name, url, path }: About,
  chunk: Chunk,
) {
  const date = source_id === "undated" ? null : timestamp.slice(0, 10);
  const place = placeOf(chunk).join(", ");
  return {
    doc_id,
    chunk_index: chunk.chunk_index,
    text: chunk.chunk_text,
    headline,
    source_name,
    date,
    url,
    path,
    place,
  };
}

const input = {
  doc_id: z.string().min(1).max(1000),
  chunk_index: z.int().min(0),
  context_characters: z.int().min(0).max(20_000).default(2000).describe("How much to show before and after it"),
};

interface Around {
  before: string;
  after: string;
  note?: string;
}

export function readPassage(context: Context, corpusOf: () => Promise<Corpus>): Tool {
  const description = "Reads a passage with the text before and after it in its document, and gives its citation.";
  const annotations = { ...READS, openWorldHint: true };
  return tool(
    "read_passage",
    { description, input, annotations },
    async ({ doc_id, chunk_index, context_characters: most }) => {
      const corpus = await corpusOf();
      const own = await corpus.document(doc_id);
      const { before, after, ...passage } = own
        ? inOwn(own, doc_id, chunk_index)
        : await inStored(context, corpus, doc_id, chunk_index);
      return {
        ...passage,
        before: before.slice(Math.max(0, before.length - most)).toWellFormed(),
        after: after.slice(0, most).toWellFormed(),
      };
    },
  );
}

const noSuchPassage = (id: string, index: number): InputError =>
  new InputError(`No stored document ${id} has a chunk ${index}. Take both from the result of search or query.`);

function around(chunks: readonly { index: number; text: string }[], wanted: number): Around {
  const joined = (some: typeof chunks): string => some.map(({ text }) => text).join("\n\n");
  return {
    before: joined(chunks.filter(({ index }) => index < wanted)),
    after: joined(chunks.filter(({ index }) => index > wanted)),
  };
}

function inOwn(document: WholeDocument, id: string, index: number): Around {
  const chunk = document.chunks.find(({ chunk_index }) => chunk_index === index);
  if (!chunk) throw noSuchPassage(id, index);
  const all = document.chunks.map(({ chunk_index, chunk_text }) => ({ index: chunk_index, text: chunk_text }));
  return { ...ownCitation(id, document, chunk), ...around(all, index) };
}

async function inStored(context: Context, corpus: Corpus, id: string, index: number): Promise<Around> {
  const lake = await context.openLake();
  const rows = await withTables(lake, { tables: ["chunks"] }, (engine) =>
    engine.rows<{ chunk_index: number; text: string }>(
      `SELECT DISTINCT ON (chunk_index) ${STORED_CITATION} FROM chunks WHERE doc_id = $id ORDER BY chunk_index`,
      { id },
    ),
  );
  const row = rows.find(({ chunk_index }) => chunk_index === index);
  if (!row) throw noSuchPassage(id, index);
  try {
    const documents = new Documents(lake, corpus, () => context.caller(limitsOf({}, context.env)));
    const { target, notice } = await documents.find(id, "public");
    if (!target) throw new Error(notice);
    return { ...row, ...splitAt(bodyTextOf(JSON.parse(String(await contentOf(target)))), row.text) };
  } catch (error) {
    const stored = around(
      rows.map(({ chunk_index, text }) => ({ index: chunk_index, text })),
      index,
    );
    return {
      ...row,
      ...stored,
      note: `The whole document cannot be had, so these are only its other stored chunks. ${messageOf(error)}`,
    };
  }
}

/** By letters and digits alone, since a chunk and its document differ in spaces and bullets. */
function splitAt(whole: string, passage: string): Around {
  const LETTER = /[\p{L}\p{N}]/gu;
  const places = [...whole.matchAll(LETTER)].flatMap(({ 0: letter, index }) =>
    Array<number>(letter.length).fill(index),
  );
  const wanted = passage.match(LETTER)?.join("") ?? "";
  const at = wanted ? (whole.match(LETTER)?.join("").indexOf(wanted) ?? -1) : -1;
  if (at < 0) throw new Error("The passage was not found in its text.");
  const after = whole.slice((places[at + wanted.length - 1] ?? 0) + 1).replace(/^[^\s\p{L}\p{N}]*\s*/u, "");
  return { before: whole.slice(0, places[at]).trimEnd(), after };
}
