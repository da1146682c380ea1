/** After this, a machine that slept or whose clock drifts may have lost track. */
const FRESH_MS = 10 * 60_000;

/** A service's time, by the Date header of its latest reply. Setting this machine's clock does not move it. */
export class ServiceClock {
  #told: { time: number; at: number } | undefined;
  #heardAt = Number.NEGATIVE_INFINITY;

  /** Takes the header of any reply, also of one that has none. */
  hear(header: unknown): void {
    this.#heardAt = performance.now();
    // Without its zone, a time would be read in this machine's.
    const time = typeof header === "string" && /(GMT|UTC|Z)$/.test(header) ? Date.parse(header) : Number.NaN;
    if (!Number.isNaN(time)) this.#told = { time, at: this.#heardAt };
  }

  /** In milliseconds. Nothing if no reply has told it. */
  now(): number | undefined {
    return this.#told && this.#told.time + (performance.now() - this.#told.at);
  }

  isFresh(): boolean {
    return performance.now() - this.#heardAt < FRESH_MS;
  }
}
