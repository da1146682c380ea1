import type { z } from "zod";
import type { IdentifierKind } from "../input/companies/lookup.js";
import type { Usage } from "../paying/billing.js";
import { sentenceOf } from "../paying/error-text.js";
import { ApiError } from "../paying/errors.js";
import type { Connection } from "../paying/http.js";
import type { Series, Window } from "../planning/windows.js";
import { ChangedReply } from "./changes.js";
import { comentionResults, rankingIn, seriesIn, volumeResults } from "./counts.js";
import { buildComentionPayload, buildVolumePayload, type QueryOptions, type SearchQuery } from "./payloads.js";
import { partialReply } from "./refusals.js";
import {
  companiesByKey,
  companyList,
  envelope,
  holdsData,
  type Profile,
  profilesByKey,
  type SearchResults,
  searchResults,
} from "./schemas.js";
import { saysNotFound } from "./wording.js";

export interface Reply<T> {
  value: T;
  usage?: Usage | undefined;
}

export interface Company {
  id: string;
  name: string | null;
}

interface Asked<T> {
  request: unknown;
  redact(text: string): string;
  /** For a look-up: the values that the reply has no company for. Its errors may just list those. */
  absentFrom?: ((value: T) => readonly string[]) | undefined;
}

/** Without `asked`, nothing could remove the key from the reply's errors, so they are not quoted. */
export function parseReply<T>(schema: z.ZodType<T>, body: unknown, asked?: Asked<T>): Reply<T> {
  const outer = envelope.safeParse(body).data;
  const results = schema.safeParse(outer?.results);
  const absent = (results.success && asked?.absentFrom?.(results.data)) || [];
  const errors = outer?.errors.filter((error) => !saysNotFound(error, absent)) ?? [];
  if (errors.length > 0) {
    const sentences = asked ? errors.map((error) => asked.redact(sentenceOf(error))) : [];
    throw partialReply(sentences, asked?.request);
  }
  // A reply without results is a failure, never an empty answer.
  if (results.success) return { value: results.data, usage: outer?.usage };
  if (!outer?.usage && !hasOtherData(body))
    throw new ApiError("broken", "The reply lacked its results", { maybeBilled: true });
  const field = results.error.issues[0]?.path.findLast(
    (name) => typeof name === "string" && KNOWN_LISTS.includes(name),
  );
  throw new ChangedReply(`a reply has no readable \`${String(field ?? "results")}\``, outer?.usage);
}

const KNOWN_LISTS = ["volume", "total", "companies"];
const ABOUT_THE_REPLY = ["metadata", "errors", "error", "detail", "message"];

/** A failure that may pass has only words about itself. A reply of a new shape has a bill, or data under another name. */
const hasOtherData = (body: unknown): boolean =>
  Object.entries(body ?? {}).some(([name, value]) => !ABOUT_THE_REPLY.includes(name) && holdsData(value));

/** The service's calls, typed. Each makes one request; pacing and retries belong to the steps. */
export class BigdataClient {
  constructor(private readonly connection: Connection) {}

  search(query: SearchQuery): Promise<Reply<SearchResults>> {
    return this.post("/v1/search", { query, response_detail: "extended" }, searchResults);
  }

  async volume(options: QueryOptions, window: Window): Promise<Reply<Series>> {
    const reply = await this.post("/v1/search/volume", buildVolumePayload(options), volumeResults);
    return { value: seriesIn(reply, window), usage: reply.usage };
  }

  async comentions(options: QueryOptions): Promise<Reply<Record<string, number>>> {
    const reply = await this.post("/v1/search/co-mentions/entities", buildComentionPayload(options), comentionResults);
    return { value: rankingIn(reply, options), usage: reply.usage };
  }

  entities(ids: readonly string[]): Promise<Reply<Record<string, Company | null>>> {
    return this.lookUp("/v1/knowledge-graph/entities/id", ids);
  }

  profiles(ids: readonly string[]): Promise<Reply<Record<string, Profile | null>>> {
    const absentFrom = (found: Record<string, unknown>): string[] => ids.filter((id) => !found[id]);
    return this.post("/v1/knowledge-graph/entities/id", { values: ids }, profilesByKey, absentFrom);
  }

  companiesBy(kind: IdentifierKind, values: readonly string[]): Promise<Reply<Record<string, Company | null>>> {
    return this.lookUp(`/v1/knowledge-graph/companies/${kind}`, values);
  }

  companiesNamed(query: string): Promise<Reply<(Company | null)[]>> {
    return this.post("/v1/knowledge-graph/companies", { query }, companyList, (found) =>
      found.length > 0 ? [] : [query],
    );
  }

  private lookUp(path: string, values: readonly string[]): Promise<Reply<Record<string, Company | null>>> {
    return this.post(path, { values }, companiesByKey, (found) => values.filter((value) => !found[value]));
  }

  private async post<T>(
    path: string,
    request: unknown,
    schema: z.ZodType<T>,
    absentFrom?: Asked<T>["absentFrom"],
  ): Promise<Reply<T>> {
    const body = await this.connection.json("POST", path, request);
    return parseReply(schema, body, { request, redact: (text) => this.connection.redact(text), absentFrom });
  }
}
