// Requests made outside a run's steps, while someone is waiting at the command line.
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../basics/errors.js";
import type { Caller } from "../paying/caller.js";
import { ApiError, withAdvice } from "../paying/errors.js";
import { retryDelay } from "../paying/retry.js";
import { scopeOf } from "../planning/task.js";
import { call, type Request } from "./call.js";
import { optionsFor } from "./payloads.js";

export async function callPatiently<T>(caller: Caller, request: Request<T>, attempts = 8): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await call(caller, request);
    } catch (error) {
      if (!(error instanceof ApiError && error.passing) || attempt >= attempts) throw error;
      await sleep(Math.min(retryDelay(attempt, error), 10_000), undefined, { signal: caller.signal });
    }
  }
}

const PROOF_ATTEMPTS = 4;

/**
 * Proves the key with a free look-up, and returns the names that it brought. An outage is no reason not to start, since
 * the run waits it out; then the key is unproven, and a warning says so.
 */
export async function proveKey(
  caller: Caller,
  ids: string[],
): Promise<{ names?: Record<string, string | null>; unknown?: string[]; warning?: string }> {
  const instant = { start: 1_700_000_000, end: 1_700_000_000 };
  const volume = optionsFor(null, {}, scopeOf(ids.slice(0, 1), instant));
  const faults: ApiError[] = [];
  while (faults.length < PROOF_ATTEMPTS) {
    try {
      // A subscription may lack the knowledge graph.
      if (faults.some((fault) => !fault.passing)) {
        await call(caller, { endpoint: "volume", price: { units: 1 }, send: (api) => api.volume(volume, instant) });
        return {};
      }
      const found = await call(caller, { endpoint: "entities", price: {}, send: (api) => api.entities(ids) });
      const names = Object.fromEntries(ids.map((id) => [id, found[id]?.name ?? null]));
      return { names, unknown: ids.filter((id) => !found[id]) };
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.fault === "proxy_refused") throw new InputError(`${error.message}.`);
      const final =
        error.details.status === 401 || error.fault === "no_credit" || faults.some((fault) => !fault.passing);
      if (!error.passing && final) throw refusal(error);
      faults.push(error);
      if (error.passing && faults.length < PROOF_ATTEMPTS) await sleep(retryDelay(faults.length), undefined, caller);
    }
  }
  const last = faults.at(-1) as ApiError;
  if (faults.every(({ fault }) => fault === "blocked")) throw refusal(last);
  if (faults.every(({ fault, details }) => fault === "unavailable" && details.status === undefined)) {
    throw new Error(`${withAdvice(last, "Check BIGDATA_API_BASE_URL and the network")}.`);
  }
  return { warning: `${last.message}. The run starts anyway, and waits for the service.` };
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
  if (fault === "no_credit") return new Error(`${message}. Top up the account's credits.`);
  if (fault === "no_route") return new InputError(`${message}. Check BIGDATA_API_BASE_URL.`);
  const firewall =
    fault === "blocked" ? " If the key is right, the firewall is blocking this address; wait a few minutes." : "";
  return new InputError(`The API key was refused. ${message}. Check BIGDATA_API_KEY.${firewall}`);
}
