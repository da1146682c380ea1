import { z } from "zod";
import { type SearchRequest, searchRequest } from "../lib/bigdata/requests.js";
import { MAX_MEASURED_DAYS, MAX_NAMES } from "../lib/planning/limits.js";
import { DAY } from "../lib/planning/windows.js";
import { BREAKING_CHANGES, changed } from "./changes.js";
import { profileOf } from "./companies.js";
import { damageOneDocument, Faults, misread } from "./damage.js";
import { hasEmptyFilter, matchingNothing } from "./empty-filters.js";
import type { Meter } from "./meter.js";
import { comentions, search, volume } from "./queries.js";
import { checkSize, Refused } from "./refusals.js";
import { renderWhole, storyWithId } from "./render.js";
import { type Answer, failure, type SeenRequest, type Settings } from "./settings.js";
import { quotas, tokensForEntries } from "./tariff.js";
import type { World } from "./world.js";

/** An answer, and how long the service is modelled to take over it. */
export type Timed = Answer & { delayMs?: number };

const ENDPOINTS: [RegExp, string][] = [
  [/^\/v1\/search$/, "search"],
  [/^\/v1\/search\/volume$/, "volume"],
  [/^\/v1\/search\/co-mentions\/entities$/, "co-mentions"],
  [/^\/v1\/search\/batches(\/\w+)?$/, "batches"],
  [/^\/v1\/knowledge-graph\/entities\/id$/, "entities"],
  [/^\/v1\/knowledge-graph\/companies(\/(isin|cusip|sedol|listing))?$/, "companies"],
  [/^\/v1\/documents\/\w+$/, "documents"],
  [/^\/v1\/subscription\/quotas$/, "quotas"],
  [/^\/signed\/\w+$/, "signed"],
];

export const endpointOf = (path: string): string => ENDPOINTS.find(([pattern]) => pattern.test(path))?.[1] ?? "unknown";

const valuesIn = (body: unknown, most: number): string[] =>
  z.object({ values: z.array(z.string()).max(most) }).parse(body).values;
const ok = (body: unknown, delayMs = 300): Timed => ({ status: 200, body, delayMs });

function orRefusal(answer: () => Timed): Timed {
  try {
    return answer();
  } catch (error) {
    if (error instanceof z.ZodError) return failure(400, z.prettifyError(error));
    if (error instanceof Refused) return failure(400, error.message);
    throw error;
  }
}

export class Routes {
  readonly #batches = new Map<string, { output?: string; readyAt: number }>();
  readonly #faults: Faults;

  constructor(
    private readonly world: World,
    private readonly settings: Settings,
    private readonly meter: Meter,
  ) {
    this.#faults = new Faults(settings, world.seed);
  }

  answer(request: SeenRequest, method: string, text: string): Timed {
    return orRefusal(() => this.#route(request, method, text));
  }

  #route({ endpoint, path, body, headers }: SeenRequest, method: string, text: string): Timed {
    const { world, settings, meter } = this;
    const last = path.split("/").at(-1) ?? "";
    const signed = (id: string): string => `http://${headers.host}/signed/${id}`;
    switch (endpoint) {
      case "search":
        return this.#search(body, 1);
      case "volume": {
        const request = this.#read(body);
        const { start, end } = request.query.filters.timestamp;
        if (end - start > MAX_MEASURED_DAYS * DAY * 1000) throw new Refused("The range may span one year at most");
        const results = volume(world, settings, request);
        const tokens = { volume_tokens: tokensForEntries(results.volume.length) };
        return ok(changed(settings.change, endpoint, { results, ...meter.bill({ units: 1, tokens }) }), 1000);
      }
      case "co-mentions": {
        const results = comentions(world, settings, this.#read(body));
        const tokens = { comentions_tokens: tokensForEntries(Object.values(results).flat().length) };
        return ok(changed(settings.change, endpoint, { results, ...meter.bill({ units: 1, tokens }) }), 2500);
      }
      case "entities":
        return this.#companies("id", valuesIn(body, MAX_NAMES));
      case "companies": {
        if (last !== "companies") return this.#companies(last as "isin", valuesIn(body, 500));
        const [word = ""] = z.object({ query: z.string() }).parse(body).query.toLowerCase().split(" ");
        const results = world.companies.filter(({ name }) => name.toLowerCase().startsWith(word)).slice(0, 20);
        return ok({ results, ...meter.billLookUp(tokensForEntries(results.length)) });
      }
      case "quotas":
        return ok({ results: quotas(settings) });
      case "documents":
        return storyWithId(world, last)
          ? ok({ url: signed(last), web_content: false })
          : failure(404, "No such document");
      case "batches":
        return this.#batch(last, signed);
      case "signed":
        return headers["x-api-key"] ? failure(403, "The signature does not match") : this.#signed(last, method, text);
      default:
        return { status: 403, body: { message: "Missing Authentication Token" } };
    }
  }

  #read(body: unknown): SearchRequest {
    const request = searchRequest.parse(body);
    checkSize(request, this.settings);
    return hasEmptyFilter(body) ? matchingNothing(request) : request;
  }

  #search(body: unknown, factor: number): Timed {
    const request = this.#read(body);
    const fault = this.#faults.draw(request);
    const { results, chunks, tokens } = search(this.world, this.settings, misread(request, fault));
    if (fault) {
      damageOneDocument(results, fault);
      this.meter.ledger.malformedChunks += chunks;
    }
    const billed = this.meter.bill({ units: chunks / 10, tokens, chunks, factor, query: request.query });
    const { change } = this.settings;
    if (change && BREAKING_CHANGES.includes(change)) this.meter.ledger.changedChunks += chunks;
    return ok(changed(change, "search", { results, metadata: {}, ...billed }), 1200 + 8 * chunks);
  }

  #companies(key: "id" | "isin", values: string[]): Timed {
    const asked = new Set(values);
    const found = this.world.companies.filter((company) => asked.has(company[key]));
    const concepts = key === "id" ? values.filter((id) => /^P\d{5}$/.test(id)) : [];
    return ok({
      results: Object.fromEntries([
        ...found.map((company) => [company[key], profileOf(company)]),
        ...concepts.map((id) => [id, { id, name: `Concept ${id}`, category: "concepts" }]),
      ]),
      ...this.meter.billLookUp(tokensForEntries(found.length)),
    });
  }

  #batch(id: string, signed: (id: string) => string): Timed {
    if (id === "batches") {
      const created = `batch${this.#batches.size}`;
      this.#batches.set(created, { readyAt: 0 });
      return ok({ batch_id: created, presigned_url: signed(created) });
    }
    const batch = this.#batches.get(id);
    if (!batch) return failure(404, "No such batch");
    const status = batch.output === undefined ? "pending" : Date.now() < batch.readyAt ? "processing" : "completed";
    return ok({ status, output_file_url: status === "completed" ? signed(id) : null });
  }

  /** A query that is refused fails its own line, and not the upload. */
  #batchLine(body: unknown) {
    const { status: code, body: reply } = orRefusal(() => this.#search(body, 0.5));
    return code === 200
      ? { status: "success", code, response: reply }
      : { status: "error", code, error: JSON.stringify(reply) };
  }

  #signed(id: string, method: string, text: string): Timed {
    const [batch, story] = [this.#batches.get(id), storyWithId(this.world, id)];
    if (story) return ok(renderWhole(this.world, story));
    if (!batch) return failure(403, "The signature does not match");
    if (method === "GET") return ok(batch.output ?? "");
    this.meter.ledger.batchUploads++;
    const lines = text
      .trim()
      .split("\n")
      .map((line, index) => {
        const body = JSON.parse(line);
        const failed = this.meter.next() < this.settings.faults;
        const result = failed ? { status: "timeout", code: 504 } : this.#batchLine(body);
        return { order: this.meter.next(), line: JSON.stringify({ line_number: index, query: body.query, ...result }) };
      });
    batch.output = lines
      .sort((a, b) => a.order - b.order)
      .map(({ line }) => line)
      .join("\n");
    batch.readyAt = Date.now() + this.settings.batchDelayMs;
    return ok("");
  }
}
