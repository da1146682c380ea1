import type { IncomingHttpHeaders } from "node:http";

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
  batchDelayMs: number;
  withholdLate: boolean;
  /** Ways in which the live service may differ from what is documented. */
  maxEntities: number;
  ignoreEntityCategories: boolean;
  ignoreTimeOfDay: boolean;
  excludeByDocument: boolean;
  /** Lets a test hold a request, or answer it itself. */
  intercept(request: SeenRequest): Answer | undefined | Promise<Answer | undefined>;
}

export const DEFAULT_SETTINGS: Settings = {
  latency: 0,
  rpm: 0,
  faults: 0,
  down: 0,
  billing: "units",
  batchDelayMs: 300,
  withholdLate: false,
  maxEntities: 500,
  ignoreEntityCategories: false,
  ignoreTimeOfDay: false,
  excludeByDocument: false,
  intercept: () => undefined,
};

export const failure = (status: number, message: string): Answer => ({ status, body: { errors: [{ message }] } });
