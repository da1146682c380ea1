import { setMaxListeners } from "node:events";
import { keepTrying, type Patience, THROUGH_AN_OUTAGE, type Tries } from "../../paying/retry.js";
import { Unavailable } from "./errors.js";

const THROUGH_A_STORES_OUTAGE: Patience = { ...THROUGH_AN_OUTAGE, firstPauseMs: 25, longestPauseMs: 3000 };
/** A connection that the server has dropped fails once, and that is no outage. */
const FAILURES_OF_AN_OUTAGE = 3;
/** A wrong address cannot be told from an outage, so opening waits only for a hiccup. */
const WHILE_OPENING: Patience = { ...THROUGH_A_STORES_OUTAGE, attempts: 1, milliseconds: 1000 };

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
    let lastFailure = "";
    const answered = async (): Promise<T> => {
      const tried = Date.now();
      const result = await attempt();
      this.#noteAnswer(tried);
      return result;
    };
    const mayPass = (error: unknown, { attempts }: Tries): boolean => {
      if (!(error instanceof Unavailable)) return false;
      lastFailure = error.message;
      if (attempts >= FAILURES_OF_AN_OUTAGE) this.#noteFailure(error);
      return true;
    };
    try {
      return await keepTrying(answered, { patience: THROUGH_A_STORES_OUTAGE, mayPass, signal });
    } catch (error) {
      if (error instanceof Unavailable)
        throw new Error(`${this.server} has been away for 6 hours (${lastFailure}). Mend it, and run again.`);
      if (signal.aborted && (error as Error).name === "AbortError")
        throw new Error(`${this.server} was still away when the lake was closed (${lastFailure}).`);
      throw error;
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
export function tryBriefly<T>(attempt: () => Promise<T>): Promise<T> {
  return keepTrying(attempt, { patience: WHILE_OPENING, mayPass: (error) => error instanceof Unavailable });
}

function closingSignal(): AbortController {
  const controller = new AbortController();
  setMaxListeners(0, controller.signal);
  return controller;
}
