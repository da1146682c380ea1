// What the simulator was asked and has billed, and the limits and faults in front of it.
import { sum } from "../lib/basics/lists.js";
import { choose } from "./random.js";
import { type Answer, failure, type Settings } from "./settings.js";
import { type Tokens, USD_PER_UNIT, usdFor } from "./tariff.js";

const BLOCKED: Answer = { status: 403, body: "<html><body><h1>403 Forbidden</h1></body></html>" };

const emptyLedger = () => ({
  requests: 0,
  byEndpoint: {} as Record<string, number>,
  byStatus: {} as Record<string, number>,
  billedChunks: 0,
  /** Those of them that came in malformed replies. */
  malformedChunks: 0,
  /** Those of them that came in replies of a shape that cannot be stored. */
  changedChunks: 0,
  units: 0,
  /** Of all counters, with a price or without. */
  tokens: 0,
  /** In the billing of the key. */
  usd: 0,
  /** Searches that had been answered before. */
  repeatedSearches: 0,
  batchUploads: 0,
  peakPerMinute: 0,
  peakPer5s: 0,
  peakInFlight: 0,
});

export type Ledger = ReturnType<typeof emptyLedger>;

/** What a call costs on either billing. */
interface Charge {
  units: number;
  tokens: Tokens;
  chunks?: number;
  /** Batch Search halves the price, and not the number of tokens. */
  factor?: number;
  query?: unknown;
}

export class Meter {
  ledger: Ledger = emptyLedger();
  #arrivals: number[] = [];
  #answered = new Set<string>();

  constructor(
    private readonly settings: Settings,
    private readonly apiKey: string,
    readonly next: () => number,
  ) {}

  reset(): void {
    this.ledger = emptyLedger();
    this.#arrivals = [];
    this.#answered.clear();
  }

  count(counts: "byEndpoint" | "byStatus", key: string | number): void {
    this.ledger[counts][key] = (this.ledger[counts][key] ?? 0) + 1;
  }

  /** Notes a request to the API, and returns its refusal if it earns one. Refused requests count towards the rate. */
  admit(key: unknown): Answer | undefined {
    const { rpm, down, faults } = this.settings;
    const now = performance.now();
    this.#arrivals = [...this.#arrivals.filter((time) => time > now - 60_000), now];
    const recent = this.#arrivals.filter((time) => time > now - 5000).length;
    this.ledger.peakPerMinute = Math.max(this.ledger.peakPerMinute, this.#arrivals.length);
    this.ledger.peakPer5s = Math.max(this.ledger.peakPer5s, recent);
    if (key !== this.apiKey) return BLOCKED;
    if (down) return failure(down, "The service is down");
    if (rpm && this.#arrivals.length > rpm) return { status: 429, body: { message: "Too Many Requests" } };
    if (rpm && recent > rpm / 8) return BLOCKED;
    if (this.next() >= faults * 0.8) return undefined;
    const throttled = (headers = {}): Answer => ({ status: 429, body: {}, headers });
    const kinds = [
      ...[failure(500, `Could not serve ${key}`), failure(503, "Try later"), BLOCKED],
      ...[502, 200].map((status) => ({ status, body: "<html><body>Back soon</body></html>" })),
      ...[throttled(), throttled({ "retry-after": "0" }), throttled({ "retry-after": "1" })],
    ];
    return choose(kinds, Math.floor(this.next() * 2 ** 31));
  }

  /** Whether to lose a reply after it has been billed. */
  cuts(): boolean {
    return this.next() < this.settings.faults * 0.2;
  }

  bill({ units: listed, tokens, chunks = 0, factor = 1, query }: Charge): { usage?: Record<string, number> } {
    const { ledger, settings } = this;
    const byTokens = settings.billing === "tokens";
    const units = listed * factor;
    const usd = byTokens ? factor * usdFor(tokens, settings) : units * USD_PER_UNIT;
    ledger.units = Number((ledger.units + units).toFixed(2));
    ledger.usd = Number((ledger.usd + usd).toFixed(10));
    ledger.billedChunks += chunks;
    if (byTokens) ledger.tokens += sum(Object.values(tokens), Number);
    const key = JSON.stringify(query);
    if (query && this.#answered.has(key)) ledger.repeatedSearches++;
    this.#answered.add(key);
    if (this.settings.billing === "none") return {};
    return { usage: byTokens ? tokens : { api_query_units: units } };
  }

  /** Look-ups are free, though a key that is billed in tokens is told how many they used. */
  billLookUp(tokens: number): { usage?: Record<string, number> } {
    if (this.settings.billing !== "tokens") return {};
    return this.bill({ units: 0, tokens: { knowledge_graph_tokens: tokens } });
  }
}
