// The one way to spend money.
import type { Shared } from "../basics/shared.js";
import { type Account, accountSchema, type Cost, fits, hasBudget, release, writeOff } from "./account.js";
import type { Payer } from "./caller.js";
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

/** One request to any paid service, and how it is charged. */
export interface PaidRequest<T> {
  endpoint: string;
  /** The most that it can cost. */
  most(account: Account): Cost;
  send(): Promise<T>;
  /** Books the reply. */
  book(account: Account, reply: T): { usd: number; chunks: number };
}

/** Makes one request: within the budget, in its turn, and on the run's account. */
export async function pay<T>(payer: Payer, request: PaidRequest<T>): Promise<T> {
  const { account, limits, pacer } = payer;
  const rate = limits.requestsPerMinute;
  const before = hasBudget(limits) && (await account.read());
  if (before && !fits(before, limits, request.most(before))) throw new Stopped({ reason: "budget" });
  await pacer.turn(rate, payer);
  if (await payer.isStopped()) throw new Stopped({ reason: "cancelled" });
  const lack = payer.lackOfRoom?.();
  if (lack) throw new Stopped({ reason: "failed", message: lack.message });
  const reserved = await account.update((state) => {
    const most = request.most(state);
    if (!fits(state, limits, most)) return undefined;
    writeOff(state, most);
    state.requests++;
    state.inFlight++;
    return most;
  });
  if (!reserved) throw new Stopped({ reason: "budget" });

  const sentAt = performance.now();
  const observe = (result: string, chunks = 0, usd = 0): void =>
    payer.observe?.({ endpoint: request.endpoint, result, chunks, usd, milliseconds: performance.now() - sentAt });
  let reply: T;
  try {
    reply = await request.send();
  } catch (error) {
    const maybeBilled = !(error instanceof ApiError) || error.details.maybeBilled;
    await book(account, (state) => {
      state.inFlight--;
      if (!maybeBilled) release(state, reserved);
    });
    if (!(error instanceof ApiError)) throw error;
    observe(error.fault);
    if (error.overRate) await pacer.refused(rate, error.details.retryAfterMs);
    throw error;
  }
  const { chunks, usd } = await book(account, (state) => {
    state.inFlight--;
    release(state, reserved);
    return request.book(state, reply);
  });
  observe("ok", chunks, usd);
  // The pace is not worth a paid reply.
  await pacer.answered(rate).catch(() => {});
  return reply;
}

/** What has been billed stays so, and its reply must reach the caller, even if the disk refuses the account. */
export async function book<R>(account: Shared<Account>, change: (state: Account) => R): Promise<R> {
  try {
    return await account.update(change);
  } catch (error) {
    if (!account.hold || (error as Error).name !== "DiskFailure") throw error;
    const result = change(structuredClone(await account.read().catch(() => accountSchema.parse({}))));
    account.hold(change);
    return result;
  }
}
