import { z } from "zod";
import { lines } from "../basics/lines.js";
import { ApiError } from "../paying/errors.js";
import type { Connection } from "../paying/http.js";
import type { SearchQuery } from "./payloads.js";
import { parseTimestamp, readInteger } from "./values.js";

const created = z.object({ batch_id: z.string().min(1), presigned_url: z.string() });
const state = z.object({ status: z.string(), output_file_url: z.string().nullish() });
const ids = z.array(z.string()).nullish();
const echo = z.object({
  filters: z.object({
    timestamp: z.object({ start: z.string(), end: z.string() }),
    entity: z.object({ any_of: ids, none_of: ids, all_of: ids }).nullish(),
    reporting_entities: ids,
    document: z.object({ values: ids }).nullish(),
  }),
});
const line = z.object({
  line_number: z.unknown().optional().transform(readInteger),
  status: z.string().catch(""),
  query: z.unknown().optional(),
  response: z.unknown().optional(),
});

export type BatchLine = z.infer<typeof line>;

/** Any other line has probably been billed, whatever its status is called. */
export const hasFailed = ({ status }: BatchLine): boolean => /error|time.?out|exception|fail|cancel/i.test(status);

function parse<T>(schema: z.ZodType<T>, body: unknown): T {
  const result = schema.safeParse(body);
  if (!result.success) throw new ApiError("broken", "The reply about a batch could not be read");
  return result.data;
}

export async function createBatch(http: Connection): Promise<z.infer<typeof created>> {
  return parse(created, await http.json("POST", "/v1/search/batches", {}));
}

export async function batchState(http: Connection, id: string): Promise<z.infer<typeof state>> {
  return parse(state, await http.json("GET", `/v1/search/batches/${encodeURIComponent(id)}`));
}

export async function uploadBatch(http: Connection, url: string, queries: readonly SearchQuery[]): Promise<void> {
  const body = queries.map((query) => `${JSON.stringify({ query, response_detail: "extended" })}\n`).join("");
  const reply = await http.signed(url, { method: "PUT", body, headers: { "content-type": "application/jsonl" } });
  for await (const _ of reply);
}

/** One line at a time: the output can be gigabytes. A line that cannot be read is skipped, and so counts as failed. */
export async function* batchLines(http: Connection, url: string): AsyncGenerator<BatchLine> {
  for await (const text of lines(await http.signed(url, { method: "GET" }))) yield* readLine(text);
}

function readLine(text: string): BatchLine[] {
  try {
    return [line.parse(JSON.parse(text))];
  } catch {
    return [];
  }
}

/** Identifies a query in a batch's output, whose order is unknown, even if the service has respelt it. */
export function queryKey(query: unknown): string | undefined {
  const filters = echo.safeParse((query as { query?: unknown } | null)?.query ?? query).data?.filters;
  if (!filters) return undefined;
  const { timestamp, entity, reporting_entities, document } = filters;
  const seconds = [timestamp.start, timestamp.end].map((time) => Math.floor(parseTimestamp(time) / 1000));
  const lists = [entity?.any_of, entity?.none_of, entity?.all_of, reporting_entities, document?.values];
  return JSON.stringify([seconds, ...lists.map((list) => list?.toSorted() ?? [])]);
}
