import { InputError } from "../basics/errors.js";
import type { Caller } from "../paying/caller.js";
import { ApiError, withAdvice } from "../paying/errors.js";
import { briefly, keepTrying } from "../paying/retry.js";
import { scopeOf } from "../planning/task.js";
import { call, type Request } from "./call.js";
import { optionsFor } from "./payloads.js";

export function callPatiently<T>(caller: Caller, request: Request<T>, attempts = 8): Promise<T> {
  const patience = { ...briefly(attempts), longestPauseMs: 10_000 };
  return keepTrying(() => call(caller, request), { patience, signal: caller.signal });
}

const PROOF_ATTEMPTS = 4;

interface Proof {
  names?: Record<string, string | null>;
  unknown?: string[];
  warning?: string;
}

/**
 * Proves the key with a free look-up, and returns the names that it brought. An outage is no reason not to start, since
 * the run waits it out; then the key is unproven, and a warning says so.
 */
export async function proveKey(caller: Caller, ids: string[]): Promise<Proof> {
  const faults: ApiError[] = [];
  // A subscription may lack the knowledge graph, so a refused look-up is followed by a count.
  const lookUpWasRefused = (): boolean => faults.some((fault) => !fault.passing);
  const attempt = (): Promise<Proof> => (lookUpWasRefused() ? proveByCount(caller, ids) : proveByNames(caller, ids));
  const mayPass = (error: unknown): boolean => {
    if (!(error instanceof ApiError)) return false;
    const isFinal = !error.passing && (error.refusesAll || lookUpWasRefused());
    if (!isFinal) faults.push(error);
    return !isFinal;
  };
  try {
    return await keepTrying(attempt, {
      patience: { ...briefly(PROOF_ATTEMPTS), longestPauseMs: 2000 },
      mayPass,
      signal: caller.signal,
    });
  } catch (error) {
    if (!(error instanceof ApiError)) throw error;
    if (!faults.includes(error) || faults.every(({ fault }) => fault === "blocked")) throw refusal(error);
    if (faults.every(({ fault, details }) => fault === "unavailable" && details.status === undefined)) {
      throw new Error(`${withAdvice(error, "Check BIGDATA_API_BASE_URL and the network")}.`);
    }
    return { warning: `${error.message}. The run starts anyway, and waits for the service.` };
  }
}

async function proveByNames(caller: Caller, ids: string[]): Promise<Proof> {
  const found = await call(caller, { endpoint: "entities", price: {}, send: (api) => api.entities(ids) });
  const names = Object.fromEntries(ids.map((id) => [id, found[id]?.name ?? null]));
  return { names, unknown: ids.filter((id) => !found[id]) };
}

async function proveByCount(caller: Caller, ids: string[]): Promise<Proof> {
  const instant = { start: 1_700_000_000, end: 1_700_000_000 };
  const volume = optionsFor(null, {}, scopeOf(ids.slice(0, 1), instant));
  await call(caller, { endpoint: "volume", price: { units: 1 }, send: (api) => api.volume(volume, instant) });
  return {};
}

/** Refuses ids of which the service knows none. Returns a warning if it lacks some. */
export function checkKnown(ids: readonly string[], unknown: readonly string[] = []): string | undefined {
  if (unknown.length === 0) return undefined;
  if (unknown.length < ids.length)
    return `The service does not know ${unknown.length} of ${ids.length} ids checked, such as ${unknown[0]}. They are searched anyway.`;
  throw new InputError(
    `The service knows none of the ids that it was asked about, such as ${unknown.slice(0, 3).join(", ")}, so they are probably some other code. Give entity ids, ISINs or tickers, or choose their column with --id-column.`,
  );
}

function refusal({ fault, message }: ApiError): Error {
  if (fault === "proxy_refused") return new InputError(`${message}.`);
  if (fault === "no_credit") return new Error(`${message}. Top up the account's credits.`);
  if (fault === "changed") return new Error(`${message}. Update smart-batching, or tell the vendor.`);
  if (fault === "no_route") return new InputError(`${message}. Check BIGDATA_API_BASE_URL.`);
  const firewall =
    fault === "blocked" ? " If the key is right, the firewall is blocking this address; wait a few minutes." : "";
  return new InputError(`The API key was refused. ${message}. Check BIGDATA_API_KEY.${firewall}`);
}
