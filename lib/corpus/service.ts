// The corpus behind the API's own calls, for local screens and for `serve`.

import { z } from "zod";
import type { Env } from "../basics/env.js";
import { InputError } from "../basics/errors.js";
import { groupBy, sum } from "../basics/lists.js";
import { errorFor } from "../bigdata/refusals.js";
import { searchRequest } from "../bigdata/requests.js";
import type { Lake } from "../lake/lake.js";
import type { Connection } from "../paying/http.js";
import { Corpus, type Hit } from "./corpus.js";
import { MODES, needsVector } from "./matching.js";
import { readManifest } from "./store.js";
import type { Company } from "./tagger.js";

/** The BM25 score at which relevance, which runs from 0 to 1, is a half. */
const MIDDLE_SCORE = 8;
const KNOWN_FILTERS = [
  "timestamp",
  "entity",
  "category",
  "source",
  "document",
  "sentiment",
  "document_type",
  "reporting_entities",
  "reporting_periods",
  "similarity",
];

const refusal = (status: number, message: string): Error => errorFor(status, JSON.stringify({ message }));

export class LocalService implements Connection {
  readonly corpus: Corpus;
  #companies = { list: [] as Company[], byId: new Map<string, Company[]>() };

  constructor(
    private readonly lake: Lake,
    env: Env = process.env,
  ) {
    this.corpus = new Corpus(lake, { env });
  }

  async json(_method: string, path: string, body?: unknown): Promise<unknown> {
    try {
      return { results: await this.#results(path, body), metadata: {}, usage: { api_query_units: 0 } };
    } catch (error) {
      if (error instanceof InputError) throw refusal(400, error.message);
      throw error instanceof z.ZodError ? refusal(400, z.prettifyError(error)) : error;
    }
  }

  signed = async (): Promise<never> => Promise.reject(refusal(404, "The corpus has no signed URLs"));
  redact = (text: string): string => text;
  close = (): Promise<void> => this.corpus.close();

  async #results(path: string, body: unknown): Promise<unknown> {
    if (path === "/v1/subscription/quotas") return { billing: [] };
    if (path === "/v1/knowledge-graph/entities/id") {
      const { companies } = await readManifest(this.lake);
      if (this.#companies.list !== companies)
        this.#companies = { list: companies, byId: groupBy(companies, ({ id }) => id) };
      const { values } = z.object({ values: z.array(z.string()) }).parse(body);
      const known = values.flatMap((id) => this.#companies.byId.get(id) ?? []);
      return Object.fromEntries(known.map(({ id, name, ticker }) => [id, { id, name: name ?? ticker }]));
    }
    if (!/^\/v1\/search(\/volume|\/co-mentions\/entities)?$/.test(path)) throw refusal(404, "No such route");
    const { query } = searchRequest.parse(body);
    const unknown = Object.keys(query.filters).find((name) => !KNOWN_FILTERS.includes(name));
    if (unknown) throw refusal(400, `The filter ${unknown} is not supported for local documents`);
    const question = { text: query.text, filters: query.filters };
    if (path === "/v1/search") {
      const ranked = { ...question, ...z.object({ mode: z.enum(MODES).optional() }).parse(body) };
      return documentsOf(await this.corpus.search(ranked, query.max_chunks), needsVector(ranked));
    }
    if (path !== "/v1/search/volume") return { companies: await this.corpus.comentions(question, query.limit) };
    const volume = await this.corpus.volume(question);
    return {
      volume,
      total: { documents: sum(volume, (day) => day.documents), chunks: sum(volume, (day) => day.chunks) },
    };
  }
}

function documentsOf(hits: readonly Hit[], isByMeaning: boolean): object[] {
  return [...groupBy(hits, ({ doc_id }) => doc_id)].map(([id, own]) => {
    const [{ headline, timestamp, url, document_type, source_id, source_name }] = own;
    const chunks = own.map(({ chunk_index: cnum, chunk_text: text, score, sentiment, detections, page }) => {
      return {
        cnum,
        text,
        relevance: isByMeaning ? Math.min(1, Math.max(0, score)) : score / (score + MIDDLE_SCORE),
        sentiment,
        detections,
        ...(page && { locations: [{ page }] }),
      };
    });
    const filer = own[0].detections.find(({ start }) => start === null)?.id;
    const source = { id: source_id, name: source_name };
    return { id, headline, timestamp, url, document_type, source, ...(filer && { reporting_entity: filer }), chunks };
  });
}
