import { confirm, type Price, quote, release, reserve } from "./account.js";
import type { Caller } from "./caller.js";
import { BigdataClient, type Reply } from "./client.js";
import { ApiError } from "./errors.js";

/** Why a run ends before its work does. */
export interface Stop {
  reason: "cancelled" | "budget" | "failed";
  message?: string | undefined;
}

/** A request was not made, and the run should wind down. */
export class Stopped extends Error {
  constructor(readonly stop: Stop) {
    super(stop.message ?? stop.reason);
  }
}

export interface Request<T> {
  endpoint: string;
  price: Price;
  send(api: BigdataClient): Promise<Reply<T>>;
  /** The chunks in a reply, which are what is billed. */
  chunksIn?(value: T): number;
}

/** Makes one request: within the budget, in its turn, and on the run's account. */
export async function call<T>(caller: Caller, { endpoint, price, send, chunksIn }: Request<T>): Promise<T> {
  const { account, limits, pacer } = caller;
  const rate = limits.requestsPerMinute;
  if (!quote(await account.read(), limits, price)) throw new Stopped({ reason: "budget" });
  await pacer.turn(rate, caller);
  if (await caller.isStopped()) throw new Stopped({ reason: "cancelled" });
  const reserved = await account.update((state) => {
    const most = reserve(state, limits, price);
    if (most) {
      state.requests++;
      state.inFlight++;
    }
    return most;
  });
  if (!reserved) throw new Stopped({ reason: "budget" });

  const sentAt = performance.now();
  const observe = (result: string, chunks = 0, usd = 0): void =>
    caller.observe?.({ endpoint, result, chunks, usd, milliseconds: performance.now() - sentAt });
  let reply: Reply<T>;
  try {
    reply = await send(new BigdataClient(caller.http));
  } catch (error) {
    const maybeBilled = !(error instanceof ApiError) || error.details.maybeBilled;
    await account.update((state) => {
      state.inFlight--;
      if (!maybeBilled) release(state, reserved);
    });
    if (!(error instanceof ApiError)) throw error;
    observe(error.fault);
    if (error.overRate) await pacer.refused(rate, error.details.retryAfterMs);
    throw error;
  }
  const chunks = chunksIn?.(reply.value) ?? 0;
  const usd = await account.update((state) => {
    state.inFlight--;
    release(state, reserved);
    return confirm(state, { ...price, chunks }, reply.usage);
  });
  observe("ok", chunks, usd);
  await pacer.answered(rate);
  return reply.value;
}
