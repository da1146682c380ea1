import { errorsIn, saysNoCredit, saysTooComplex, sentenceOf, summaryOf } from "../bigdata/wording.js";

/** Faults that waiting can mend. */
const PASSING = ["throttled", "blocked", "unavailable", "broken"] as const;

/**
 * - `throttled`: 429.
 * - `blocked`: 403 without JSON, from the firewall or for a bad key.
 * - `unavailable`: 5xx, or no connection.
 * - `broken`: a reply that timed out, was cut short, cannot be read or lists errors.
 * - `unauthorized`, `no_credit`, `no_route`: no request to the endpoint will work.
 * - `proxy_refused`: the user's proxy lets no request through to the service.
 * - `too_complex`, `rejected`: this request will not work.
 */
export type Fault =
  (typeof PASSING)[number] | "unauthorized" | "no_credit" | "no_route" | "proxy_refused" | "too_complex" | "rejected";

export interface ApiErrorDetails {
  status?: number;
  retryAfterMs?: number;
  /** The service may have answered, and billed, a request whose reply was lost. */
  maybeBilled?: boolean;
  /** The service answered 200, but listed errors. So it is up, and each further try is probably billed. */
  partial?: boolean;
  /** The fault lies on the way to the service, and the message ends with what to set. Other advice would mislead. */
  hasAdvice?: boolean;
}

/** It carries no `cause` and no headers: errors reach logs and workflow history, and the key must not. */
export class ApiError extends Error {
  override name = "ApiError";

  constructor(
    readonly fault: Fault,
    message: string,
    readonly details: ApiErrorDetails = {},
  ) {
    super(message);
  }

  get overRate(): boolean {
    return this.fault === "throttled" || this.fault === "blocked";
  }

  /** No other endpoint would work either. */
  get refusesAll(): boolean {
    return this.details.status === 401 || this.fault === "no_credit" || this.fault === "proxy_refused";
  }

  get passing(): boolean {
    return (PASSING as readonly Fault[]).includes(this.fault);
  }
}

/** The message and the next step, without a full stop. `usual` is the step for a fault that names none itself. */
export const withAdvice = ({ message, details }: ApiError, usual: string): string =>
  details.hasAdvice ? message : `${message}. ${usual}`;

/** `text` is the reply's body, with the key already removed. `request` is the body that it answers. */
export function errorFor(status: number, text: string, retryAfter?: string, request?: unknown): ApiError {
  const sentences = sentencesIn(text);
  const said = summaryOf(sentences ?? []);
  const message = `The service answered ${status}${said ? `: ${said}` : ""}`;
  const fault = faultOf(status, sentences, request);
  return new ApiError(fault, message, { status, retryAfterMs: parseRetryAfter(retryAfter) });
}

/** For a 200 reply that lists errors. `sentences` are their messages, with the key already removed. */
export function partialReply(sentences: readonly string[], request: unknown): ApiError {
  const said = summaryOf(sentences);
  const message = `The service's reply listed errors${said ? `: ${said}` : ""}`;
  const fault = saysNoCredit(sentences, request) ? "no_credit" : "broken";
  return new ApiError(fault, message, { maybeBilled: true, partial: true });
}

function faultOf(status: number, sentences: string[] | undefined, request: unknown): Fault {
  // These refuse the caller without reading the request, so no word in them is the user's.
  const echoed = [401, 403, 429].includes(status) ? undefined : request;
  // How the service reports used-up credits is not known, so the wording counts as well as the status.
  if (status === 402 || (status < 500 && saysNoCredit(sentences ?? [], echoed))) return "no_credit";
  if (status === 429) return "throttled";
  if (status >= 500 || status === 408) return "unavailable";
  if (status === 401) return "unauthorized";
  if (status === 403 && sentences === undefined) return "blocked";
  if (status === 403) return /Missing Authentication Token/i.test(String(sentences)) ? "no_route" : "unauthorized";
  if (status === 404 || status === 405 || status < 400) return "no_route";
  return status === 413 || saysTooComplex(sentences ?? [], echoed) ? "too_complex" : "rejected";
}

/** What a JSON error body says; undefined if the body is not JSON. */
export function sentencesIn(text: string): string[] | undefined {
  try {
    const body = JSON.parse(text);
    const fields = [body?.errors, body?.message, body?.detail, body?.error].map(errorsIn);
    return fields.find((errors) => errors.length > 0)?.map(sentenceOf) ?? [];
  } catch {
    return undefined;
  }
}

export function parseRetryAfter(value: string | undefined, now = Date.now()): number | undefined {
  const text = value?.trim() ?? "";
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  const wait = /GMT$/.test(text) ? Date.parse(text) - now : Number.NaN;
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}
