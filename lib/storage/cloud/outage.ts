import { setMaxListeners } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { OUTAGE_PATIENCE_MS } from "../../paying/retry.js";
import { Unavailable } from "./errors.js";

const FIRST_DELAY_MS = 25;
const LONGEST_DELAY_MS = 3_000;
/** A connection that the server has dropped fails once, and that is no outage. */
const FAILURES_OF_AN_OUTAGE = 3;
/** A wrong address cannot be told from an outage, so opening waits only for a hiccup. */
const OPENING_PATIENCE_MS = 1_500;

/** Makes the operations on one server wait while it is away. */
export class Outages {
  #since: number | undefined;
  #closing = closingSignal();

  constructor(
    private readonly server: string,
    private readonly log: (line: string) => void,
  ) {}

  /** Repeats `attempt` for as long as it throws `Unavailable`. */
  async outlast<T>(attempt: () => Promise<T>): Promise<T> {
    const { signal } = this.#closing;
    const began = Date.now();
    for (let failures = 1; ; failures++) {
      const tried = Date.now();
      try {
        const result = await attempt();
        this.#noteAnswer(tried);
        return result;
      } catch (error) {
        if (!(error instanceof Unavailable)) throw error;
        if (Date.now() - began > OUTAGE_PATIENCE_MS) {
          throw new Error(`${this.server} has been away for 6 hours (${error.message}). Mend it, and run again.`);
        }
        if (failures >= FAILURES_OF_AN_OUTAGE) this.#noteFailure(error);
        await sleep(delayAfter(failures), undefined, { signal }).catch(() => {
          throw new Error(`${this.server} was still away when the lake was closed (${error.message}).`);
        });
      }
    }
  }

  /** Fails the operations that are waiting, which would otherwise keep the process alive for hours. */
  stopWaiting(): void {
    this.#closing.abort();
    this.#closing = closingSignal();
  }

  #noteFailure(error: Unavailable): void {
    if (this.#since !== undefined) return;
    this.#since = Date.now();
    this.log(`${this.server} is away (${error.message}). Waiting for it, for up to 6 hours.`);
  }

  #noteAnswer(tried: number): void {
    if (this.#since === undefined || tried < this.#since) return;
    this.log(`${this.server} is back after ${Math.ceil((Date.now() - this.#since) / 1000)} s.`);
    this.#since = undefined;
  }
}

/** Repeats `attempt` for a moment, in silence, and then throws its `Unavailable`. */
export async function tryBriefly<T>(attempt: () => Promise<T>): Promise<T> {
  const deadline = Date.now() + OPENING_PATIENCE_MS;
  for (let failures = 1; ; failures++) {
    try {
      return await attempt();
    } catch (error) {
      if (!(error instanceof Unavailable) || Date.now() + delayAfter(failures) > deadline) throw error;
      await sleep(delayAfter(failures));
    }
  }
}

function delayAfter(failures: number): number {
  return Math.min(FIRST_DELAY_MS * 2 ** (failures - 1), LONGEST_DELAY_MS) * (0.75 + Math.random() / 4);
}

function closingSignal(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
