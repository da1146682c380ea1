// `extract --dry-run`. It sends the model nothing, and changes no table.

import { AnswerStore } from "../../../lib/lake/answers/answer-store.js";
import { type Estimate, estimate, sizeOf } from "../../../lib/models/question.js";
import { chunkItems, documentItem, type Item } from "../../../lib/questions/extraction/items.js";
import type { Context } from "../../context.js";
import { readDocuments } from "./documents.js";
import { type ExtractSettings, type Request, requestOf } from "./request.js";

const EXCERPTS_AT_ONCE = 500;

export interface ExtractionEstimate extends Estimate {
  /** Documents, or pairs of a chunk and a company. */
  items: number;
  /** Those of them that cannot be read or are too long, and would be gaps. */
  unusable: number;
}

export async function estimateExtraction(context: Context, settings: ExtractSettings): Promise<ExtractionEstimate> {
  const request = await requestOf(context, settings);
  const { form, asked } = request;
  const lake = await context.findLake();
  const store = lake && new AnswerStore(lake, form.answerSet);
  const toAsk = new Set<string>();
  const counts = { items: 0, unusable: 0 };
  let characters = 0;
  for await (const items of itemsOf(context, request)) {
    counts.items += items.length;
    counts.unusable += items.filter(({ obstacle }) => obstacle).length;
    const questions = items.flatMap((item) => item.questions);
    const answers = await store?.find(questions.map(({ key }) => key));
    for (const question of questions) {
      if (answers?.has(question.key) || toAsk.has(question.key)) continue;
      toAsk.add(question.key);
      characters += sizeOf(question.chat());
    }
  }
  return { ...counts, ...estimate(asked.model, { requests: toAsk.size, characters }, form.answerTokens) };
}

/** The items that a run would come to, in groups that fit in memory. */
export async function* itemsOf(context: Context, { source, asked, form }: Request): AsyncGenerator<Item[]> {
  if ("documents" in source) {
    let group: Item[] = [];
    let excerpts = 0;
    for await (const document of readDocuments(source.documents, form.windowTokens, asked.limit)) {
      group.push(documentItem(document, form, ""));
      excerpts += document.windows.length;
      if (excerpts < EXCERPTS_AT_ONCE) continue;
      yield group;
      group = [];
      excerpts = 0;
    }
    yield group;
    return;
  }
  for (const place = { after: "", taken: 0 }; ; ) {
    const items = await chunkItems(await context.openLake(), asked, form, place, context.lookUps);
    const last = items.at(-1);
    if (!last) return;
    yield items;
    place.after = last.position;
    place.taken += items.length;
  }
}
