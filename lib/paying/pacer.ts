import { setTimeout as sleep } from "node:timers/promises";
import type { Shared } from "../basics/shared.js";
import { noteAnswer, noteRefusal, type Pace, takeTurn } from "./pace.js";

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
  /** As of this process's last turn or refusal. Answers matter only then. */
  #isSlowed = false;
  /** Whether each of the latest replies was a refusal. */
  #latest: boolean[] = [];

  /** `tolerated` of the last ten replies may be refusals that ask for no wait, and slow nobody down. */
  constructor(
    private readonly pace: Shared<Pace>,
    private readonly tolerated = 0,
  ) {}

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

  async refused(rate: number, retryAfterMs?: number): Promise<void> {
    this.#latest = [...this.#latest.slice(-9), true];
    if (!retryAfterMs && this.#latest.filter(Boolean).length <= this.tolerated) return;
    this.#isSlowed = true;
    await this.pace.update((pace) => noteRefusal(pace, rate, Date.now(), retryAfterMs));
  }

  async answered(rate: number): Promise<void> {
    this.#latest = [...this.#latest.slice(-9), false];
    if (this.#isSlowed) await this.pace.update((pace) => noteAnswer(pace, rate, Date.now()));
  }

  async #serve(): Promise<void> {
    this.#serving = true;
    while (this.#waiters.size > 0) {
      const first = firstOf([...this.#waiters]);
      try {
        const { served, wait } = (await first.isStopped())
          ? { served: [first], wait: 0 }
          : await this.pace.update((pace) => {
              this.#isSlowed = pace.slowed !== undefined;
              return takeTurns(pace, [...this.#waiters]);
            });
        for (const waiter of served) {
          waiter.resolve();
          this.#waiters.delete(waiter);
        }
        // Being a little late is how a backfill yields to runs in other processes.
        if (wait > 0 && served.length === 0) await sleep(Math.min(wait, LONGEST_SLEEP_MS) + (first.background ? 3 : 0));
      } catch (error) {
        first.reject(error);
        this.#waiters.delete(first);
      }
    }
    this.#serving = false;
  }
}

const firstOf = (waiters: readonly Waiter[]): Waiter => waiters.reduce((a, b) => (goesBefore(b, a) ? b : a));

/** Serves as many as the rate allows now, so that a high rate does not take a write for each request. */
function takeTurns(pace: Pace, waiters: Waiter[]): { served: Waiter[]; wait: number } {
  const served: Waiter[] = [];
  while (waiters.length > 0) {
    const first = firstOf(waiters);
    const wait = takeTurn(pace, first.rate, Date.now());
    if (wait > 0) return { served, wait };
    served.push(...waiters.splice(waiters.indexOf(first), 1));
  }
  return { served, wait: 0 };
}

function deferred(): { promise: Promise<void>; resolve(): void; reject(error: unknown): void } {
  let resolve = (): void => {};
  let reject = (_error: unknown): void => {};
  const promise = new Promise<void>((...settle) => {
    [resolve, reject] = settle;
  });
  return { promise, resolve, reject };
}
