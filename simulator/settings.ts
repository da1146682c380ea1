import type { IncomingHttpHeaders } from "node:http";
import type { Change } from "./changes.js";

export interface SeenRequest {
  endpoint: string;
  path: string;
  /** Parsed, if it is JSON. */
  body: unknown;
  headers: IncomingHttpHeaders;
}

export interface Answer {
  status: number;
  /** Text is sent as HTML, anything else as JSON. */
  body: unknown;
  headers?: Record<string, string>;
}

const DAMAGES = ["null_chunks", "no_cnum", "no_id", "no_timestamp", "time_ignored", "entities_ignored"] as const;

export type Damage = (typeof DAMAGES)[number];

export interface Settings {
  /** Times the modelled delays; 0 is none. */
  latency: number;
  /** 429 above this many requests a minute, and the firewall's 403 above an eighth of it in 5 seconds. 0 is off. */
  rpm: number;
  /** The share of requests, and of batch lines, that fail in some way. */
  faults: number;
  /** The status of every answer; 0 is up. */
  down: number;
  billing: "units" | "tokens" | "none";
  /** Times the tokens of every chunk, as if its text were longer. */
  tokenScale: number;
  /** Times the prices of tokens, in the price list and on the bill. */
  priceScale: number;
  /** Counters, such as `web_tokens`, that are billed but left out of the price list. */
  unpriced: readonly string[];
  batchDelayMs: number;
  /** Hides the late documents, except those that the next two settings let through. */
  withholdLate: boolean;
  /** The share of them that has arrived. Raising it only ever adds documents. */
  lateReleased: number;
  /** The service's date, by which each arrives one to three days after the others of its day. */
  today: string | null;
  /** Ways in which the live service may differ from what is documented. */
  maxEntities: number;
  ignoreEntityCategories: boolean;
  ignoreTimeOfDay: boolean;
  excludeByDocument: boolean;
  ignoreNoneOf: boolean;
  /** The longest list that the `document` filter takes. */
  maxDocuments: number;
  /** The longest list that `reporting_entities` takes. */
  maxFilers: number;
  ignoreDocumentFilter: boolean;
  /** Volume and co-mentions count this many times what search holds. */
  countScale: number;
  /** Search stops here, whatever `max_chunks` asks for. */
  replyCap: number;
  /** The share of search replies, and of batch lines, that have one of the `damages`. They are billed in full. */
  malformed: number;
  damages: readonly Damage[];
  /** How the shape of every reply has changed, if it has. Such replies are billed in full. */
  change: Change | null;
  /** The time in every reply's Date header. By default it is this machine's, and with `null` there is no such header. */
  clock: (() => number) | null;
  /** Lets a test hold a request, or answer it itself. */
  intercept(request: SeenRequest): Answer | undefined | Promise<Answer | undefined>;
}

export const DEFAULT_SETTINGS: Settings = {
  latency: 0,
  rpm: 0,
  faults: 0,
  down: 0,
  billing: "units",
  tokenScale: 1,
  priceScale: 1,
  unpriced: [],
  batchDelayMs: 300,
  withholdLate: false,
  lateReleased: 0,
  today: null,
  maxEntities: 500,
  ignoreEntityCategories: false,
  ignoreTimeOfDay: false,
  excludeByDocument: false,
  ignoreNoneOf: false,
  maxDocuments: 500,
  maxFilers: 500,
  ignoreDocumentFilter: false,
  countScale: 1,
  replyCap: 1000,
  malformed: 0,
  damages: DAMAGES,
  change: null,
  clock: () => Date.now(),
  intercept: () => undefined,
};

export const failure = (status: number, message: string): Answer => ({ status, body: { errors: [{ message }] } });
