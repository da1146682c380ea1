// The checks' requests. They are built as a run builds them, and sent one at a time within the limit on spending.
import { z } from "zod";
import type { Request } from "../../lib/bigdata/call.js";
import { parseReply } from "../../lib/bigdata/client.js";
import { callPatiently } from "../../lib/bigdata/lookup.js";
import { buildComentionPayload, buildSearchQuery, optionsFor, type QueryOptions } from "../../lib/bigdata/payloads.js";
import { type SearchResults, searchResults } from "../../lib/bigdata/schemas.js";
import type { Usage } from "../../lib/paying/billing.js";
import type { Caller } from "../../lib/paying/caller.js";
import { ApiError } from "../../lib/paying/errors.js";
import { type Scope, scopeOf } from "../../lib/planning/task.js";
import { countIn, type Series, type Window } from "../../lib/planning/windows.js";

/** Runs search for a text, so the checks do too. Any company's documents should have something on this one. */
const TEXT = "business outlook";
const ATTEMPTS = 6;
const FEW_COMPANIES = 40;

/** A scope, and documents to leave out whatever their time. */
export interface Question extends Scope {
  withoutDocuments?: string[];
}

export interface Searched extends SearchResults {
  /** The reply as it came, before our schemas made up for anything. */
  body: unknown;
}

/** What one reply said that it cost. */
export interface Charge {
  endpoint: string;
  chunks: number;
  usage: Usage;
}

const mentioned = z.object({ id: z.coerce.string(), total_chunks_count: z.number().catch(0) });
const mentionsByKind = z.record(z.string(), z.array(mentioned).catch([]));
export type Mentions = z.infer<typeof mentionsByKind>;

export const busiestFirst = ({ companies = [] }: Mentions): string[] =>
  companies
    .filter(({ total_chunks_count }) => total_chunks_count > 0)
    .sort((a, b) => b.total_chunks_count - a.total_chunks_count)
    .map(({ id }) => id);

function optionsOf(question: Question): QueryOptions {
  return { ...optionsFor(TEXT, {}, question), excludedDocuments: question.withoutDocuments };
}

export class Probe {
  readonly charges: Charge[] = [];
  /** A failure that every further request would meet too. */
  fatal: ApiError | undefined;

  constructor(readonly caller: Caller) {}

  series(question: Question): Promise<Series> {
    const send: Request<Series>["send"] = (api) => api.volume(optionsOf(question), question.window);
    return this.#ask({ endpoint: "volume", price: { units: 1 }, send });
  }

  async count(question: Question): Promise<number> {
    return countIn(await this.series(question), question.window);
  }

  search(question: Question, maxChunks: number): Promise<Searched> {
    const query = buildSearchQuery({ ...optionsOf(question), maxChunks });
    return this.#ask<Searched>({
      endpoint: "search",
      price: { chunks: maxChunks },
      chunksIn: ({ returned }) => returned,
      send: async () => {
        const body = await this.caller.http.json("POST", "/v1/search", { query, response_detail: "extended" });
        const { value, usage } = parseReply(searchResults, body);
        return { value: { ...value, body }, usage };
      },
    });
  }

  /** Unlike a run's, this keeps entities of every kind, and companies that were not asked for. */
  mentions(question: Question, { companiesOnly = true } = {}): Promise<Mentions> {
    const payload = buildComentionPayload(optionsOf(question));
    const body = companiesOnly ? payload : { ...payload, query: { ...payload.query, entity_categories: undefined } };
    return this.#comentions(body);
  }

  /** Whichever companies have chunks in these days. */
  async anyCompanies(window: Window): Promise<string[]> {
    const { query, limit } = buildComentionPayload({ ...optionsOf(scopeOf([], window)), limit: FEW_COMPANIES });
    const filters = { timestamp: query.filters.timestamp };
    return busiestFirst(await this.#comentions({ query: { ...query, filters }, limit }));
  }

  #comentions(body: object): Promise<Mentions> {
    const path = "/v1/search/co-mentions/entities";
    return this.#ask({
      endpoint: "co-mentions",
      price: { units: 1 },
      send: async () => parseReply(mentionsByKind, await this.caller.http.json("POST", path, body)),
    });
  }

  async #ask<T>(request: Request<T>): Promise<T> {
    if (this.fatal) throw this.fatal;
    const send: Request<T>["send"] = async (api) => {
      const reply = await request.send(api);
      const chunks = request.chunksIn?.(reply.value) ?? 0;
      this.charges.push({ endpoint: request.endpoint, chunks, usage: reply.usage ?? {} });
      return reply;
    };
    try {
      return await callPatiently(this.caller, { ...request, send }, ATTEMPTS);
    } catch (error) {
      if (error instanceof ApiError && error.fault === "no_credit") this.fatal = error;
      throw error;
    }
  }
}
