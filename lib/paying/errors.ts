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
 * - `changed`: the reply came and was billed, in a shape that cannot be read.
 */
export type Fault =
  | (typeof PASSING)[number]
  | "unauthorized"
  | "no_credit"
  | "no_route"
  | "proxy_refused"
  | "too_complex"
  | "rejected"
  | "changed";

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

export function parseRetryAfter(value: string | undefined, now = Date.now()): number | undefined {
  const text = value?.trim() ?? "";
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  const wait = /GMT$/.test(text) ? Date.parse(text) - now : Number.NaN;
  return Number.isNaN(wait) ? undefined : Math.max(wait, 0);
}
