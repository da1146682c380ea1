// The items of an extraction, a round's worth at a time: documents, or pairs of a chunk and a company.

import { mapGently } from "../../basics/gently.js";
import type { Subject } from "../../lake/answers/extraction-tables.js";
import type { ExtractionFolder, ExtractionRequest, ReadDocument } from "../../lake/answers/extractions.js";
import { nextPairs } from "../../lake/answers/pairs.js";
import type { Lake } from "../../lake/lake.js";
import { type Screen, ScreenFolder } from "../../lake/screens.js";
import { withEngine } from "../../lake/tables/publish.js";
import type { Caller } from "../../paying/caller.js";
import { companiesIn } from "../companies.js";
import { ChunkQuestion, ExcerptQuestion, Form, type FormQuestion } from "./prompt.js";
import { shapeOf } from "./schema.js";

/** A pair can have many values, and a round's are held in memory. */
const PAIRS_A_ROUND = 2000;

export interface Item {
  /** The next items begin after it. */
  position: string;
  subject: Subject;
  /** The item has a row only if all of them are answered. */
  questions: FormQuestion[];
  /** Why it cannot be asked about. */
  obstacle?: { reason: string; message: string } | undefined;
}

export type LookUps = ((screen: Screen) => Promise<Caller | undefined>) | undefined;
export type Asked = Omit<ExtractionRequest, "key" | "items">;

export const formOf = ({ schema, screen, model, ...sizes }: Asked): Form =>
  new Form(shapeOf(JSON.parse(schema)), screen ? "chunks" : "documents", model.name, sizes);

/** `taken` is how many came before, which a trial's limit counts. */
export async function chunkItems(
  lake: Lake,
  { screen: source, limit }: Asked,
  form: Form,
  { after, taken }: { after: string; taken: number },
  lookUps: LookUps,
): Promise<Item[]> {
  const most = Math.min(PAIRS_A_ROUND, (limit ?? Number.POSITIVE_INFINITY) - taken);
  if (!source || most <= 0) return [];
  const screen = new ScreenFolder(lake, source.name);
  const selection = { window: source.window, isShuffled: limit !== undefined, ignoresLabels: true, after };
  const pairs = await withEngine(screen, (engine) => nextPairs(engine, screen, selection, most));
  if (pairs.length === 0) return [];
  const companies = await companiesIn(screen, pairs, await lookUps?.(await screen.require()));
  const tooLong = { reason: "too_long", message: "The passage does not fit the context. Raise --context-tokens." };
  return mapGently(pairs, (pair): Item => {
    const { position, doc_id, headline, date, chunk_index, entity_id } = pair;
    const subject = { screen: screen.name, file: null, doc_id, headline, date, chunk_index, entity_id };
    const question = new ChunkQuestion(pair, form, companies);
    if (question.isTooLong) return { position, subject, questions: [], obstacle: tooLong };
    return { position, subject, questions: [question] };
  });
}

export function documentItem({ windows, problem, ...document }: ReadDocument, form: Form, position: string): Item {
  return {
    position,
    subject: { ...document, screen: null, chunk_index: null, entity_id: null },
    questions: windows.map((lines) => new ExcerptQuestion(lines, form)),
    obstacle: problem === undefined ? undefined : { reason: "unreadable", message: problem },
  };
}

/** A position is a stored batch, and how many of its documents are through. */
export async function documentItems(folder: ExtractionFolder, form: Form, after: string): Promise<Item[]> {
  const [batch = 0, through = 0] = after.split(" ").map(Number);
  const documents = (await folder.documents(batch)) ?? [];
  const positionAfter = (count: number): string => (count < documents.length ? `${batch} ${count}` : `${batch + 1} 0`);
  return documents.slice(through).map((one, index) => documentItem(one, form, positionAfter(through + index + 1)));
}
