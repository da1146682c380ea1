// Ways in which a search reply can be wrong while its status says 200.
import type { SearchRequest } from "../lib/bigdata/requests.js";
import { choose, mix, mixText, unit } from "./random.js";
import type { Damage, Settings } from "./settings.js";

export interface Fault {
  kind: Damage;
  /** Picks the document and the chunk. */
  draw: number;
}

type SentDocument = { id?: string; timestamp?: string; chunks: { cnum?: number }[] | null };

/** Draws by the query and how often it was asked, so that the order in which requests arrive changes nothing. */
export class Faults {
  readonly #attempts = new Map<number, number>();

  constructor(
    private readonly settings: Settings,
    private readonly seed: number,
  ) {}

  draw({ query }: SearchRequest): Fault | undefined {
    const { malformed, damages } = this.settings;
    if (malformed === 0) return undefined;
    const key = mix(mixText(JSON.stringify({ ...query, ranking_params: undefined })), this.seed);
    const attempt = this.#attempts.get(key) ?? 0;
    this.#attempts.set(key, attempt + 1);
    const draw = mix(key, attempt);
    return unit(draw, 1) < malformed ? { kind: choose(damages, draw, 2), draw } : undefined;
  }
}

/** The request as a service that overlooks one of its filters reads it. */
export function misread(request: SearchRequest, fault: Fault | undefined): SearchRequest {
  const filters = { ...request.query.filters };
  if (fault?.kind === "time_ignored") filters.timestamp = { start: -8e15, end: 8e15 };
  if (fault?.kind === "entities_ignored") filters.entity = { ...filters.entity, any_of: [], all_of: [], none_of: [] };
  return { ...request, query: { ...request.query, filters } };
}

export function damageOneDocument(documents: readonly SentDocument[], { kind, draw }: Fault): void {
  if (documents.length === 0) return;
  const document = choose(documents, draw, 3);
  if (kind === "null_chunks") document.chunks = null;
  if (kind === "no_id") delete document.id;
  if (kind === "no_timestamp") delete document.timestamp;
  if (kind === "no_cnum" && document.chunks) delete choose(document.chunks, draw, 4).cnum;
}
