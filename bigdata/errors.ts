/** Faults that waiting can mend. */
const PASSING = ["throttled", "blocked", "unavailable", "broken"] as const;

/**
 * - `throttled`: 429.
 * - `blocked`: 403 without JSON, from the firewall or for a bad key.
 * - `unavailable`: 5xx, or no connection.
 * - `broken`: a reply that timed out, was cut short or cannot be read.
 * - `unauthorized`, `no_credit`, `no_route`: no request to the endpoint will work.
 * - `too_complex`, `rejected`: this request will not work.
 */
export type Fault = (typeof PASSING)[number] | "unauthorized" | "no_credit" | "no_route" | "too_complex" | "rejected";

export interface ApiErrorDetails {
  status?: number;
  retryAfterMs?: number;
  /** The service may have answered, and billed, a request whose reply was lost. */
  maybeBilled?: boolean;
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

  get passing(): boolean {
    return (PASSING as readonly Fault[]).includes(this.fault);
  }
}

/** `text` is the reply's body, with the key already removed. */
export function errorFor(status: number, text: string, retryAfter?: string): ApiError {
  const said = messageIn(text);
  const message = `The service answered ${status}${said ? `: ${said}` : ""}`;
  return new ApiError(faultOf(status, said), message, { status, retryAfterMs: parseRetryAfter(retryAfter) });
}

function faultOf(status: number, said: string | undefined): Fault {
  // How the service reports used-up credits is not known, so the wording counts as well as the status.
  const aboutCredit = /credit|insufficient (funds|balance|units)|payment required/i.test(said ?? "");
  if (status === 402 || (aboutCredit && status < 500)) return "no_credit";
  if (status === 429) return "throttled";
  if (status >= 500 || status === 408) return "unavailable";
  if (status === 401) return "unauthorized";
  if (status === 403 && said === undefined) return "blocked";
  if (status === 403) return /Missing Authentication Token/i.test(said ?? "") ? "no_route" : "unauthorized";
  if (status === 404 || status === 405 || status < 400) return "no_route";
  return /too complex/i.test(said ?? "") || status === 413 ? "too_complex" : "rejected";
}

/** What a JSON error body says; undefined if the body is not JSON. */
function messageIn(text: string): string | undefined {
  try {
    const body = JSON.parse(text);
    const said = body?.errors?.[0]?.message ?? body?.message ?? body?.detail ?? body?.error ?? "";
    return (typeof said === "string" ? said : JSON.stringify(said)).replace(/\p{C}+/gu, " ").slice(0, 300);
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
