import { setTimeout as sleep } from "node:timers/promises";
import { noteAnswer, noteRefusal, type Pace, takeTurn } from "./pace.js";
import type { Shared } from "./shared.js";

/** Waiters look again this often, so that they notice a pause or an urgent newcomer. */
const LONGEST_SLEEP_MS = 250;

const OVERTAKING_MS = 5000;

interface Waiter {
  rate: number;
  background: boolean;
  weight: number;
  since: number;
  isStopped(): boolean | Promise<boolean>;
  resolve(): void;
  reject(error: unknown): void;
}

/** Temporal hands out tasks in any order, so their order is restored here. Nobody is overtaken for long. */
function goesBefore(later: Waiter, earlier: Waiter): boolean {
  if (later.background !== earlier.background) return earlier.background;
  return later.weight > earlier.weight && later.since - earlier.since < OVERTAKING_MS;
}

/** This process's queue for the shared rate limit. */
export class Pacer {
  readonly #waiters = new Set<Waiter>();
  #serving = false;

  constructor(private readonly pace: Shared<Pace>) {}

  /** Resolves when a request may be sent, or early once `isStopped` says so. */
  turn(
    rate: number,
    options: { signal: AbortSignal; background?: boolean; weight?: number; isStopped(): boolean | Promise<boolean> },
  ): Promise<void> {
    const { signal, background = false, weight = 0, isStopped } = options;
    signal.throwIfAborted();
    const { promise, resolve, reject } = deferred();
    const waiter = { rate, background, weight, since: Date.now(), isStopped, resolve, reject };
    const abort = (): void => reject(signal.reason);
    signal.addEventListener("abort", abort);
    this.#waiters.add(waiter);
    if (!this.#serving) void this.#serve();
    return promise.finally(() => {
      this.#waiters.delete(waiter);
      signal.removeEventListener("abort", abort);
    });
  }

  refused(rate: number, retryAfterMs?: number): Promise<void> {
    return this.pace.update((pace) => noteRefusal(pace, rate, Date.now(), retryAfterMs));
  }

  answered(rate: number): Promise<void> {
    return this.pace.update((pace) => noteAnswer(pace, rate, Date.now()));
  }

  async #serve(): Promise<void> {
    this.#serving = true;
    while (this.#waiters.size > 0) {
      const first = [...this.#waiters].reduce((a, b) => (goesBefore(b, a) ? b : a));
      try {
        const wait = (await first.isStopped())
          ? 0
          : await this.pace.update((pace) => takeTurn(pace, first.rate, Date.now()));
        if (wait > 0) {
          // Being a little late is how a backfill yields to runs in other processes.
          await sleep(Math.min(wait, LONGEST_SLEEP_MS) + (first.background ? 3 : 0));
          continue;
        }
        first.resolve();
      } catch (error) {
        first.reject(error);
      }
      this.#waiters.delete(first);
    }
    this.#serving = false;
  }
}

function deferred(): { promise: Promise<void>; resolve(): void; reject(error: unknown): void } {
  let resolve = (): void => {};
  let reject = (_error: unknown): void => {};
  const promise = new Promise<void>((...settle) => {
    [resolve, reject] = settle;
  });
  return { promise, resolve, reject };
}
