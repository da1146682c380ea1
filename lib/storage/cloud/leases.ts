// Locks that last for a term by the database's clock, and are renewed while their holder runs.
import { AsyncLocalStorage } from "node:async_hooks";
import { randomId } from "../files.js";
import { type Lock, LockLost, type LockOptions, type Locks } from "../storage.js";
import type { Database } from "./database.js";
import { tryBriefly } from "./outage.js";

export const LEASE_MS = 10_000;
const RENEWALS_A_TERM = 5;

export interface Lease {
  holder: string;
  lake: string;
  key: string;
}

const guards = new AsyncLocalStorage<Lease[]>();

export class Leases implements Locks {
  readonly #holders = new Set<string>();
  #timer: NodeJS.Timeout | undefined;
  #isRenewing = false;

  constructor(
    private readonly database: Database,
    private readonly lake: string,
    private readonly beforeWriting: () => Promise<void>,
    private readonly termMs = LEASE_MS,
  ) {}

  async tryLock(key: string, { shared = false }: LockOptions = {}): Promise<Lock | undefined> {
    await this.beforeWriting();
    const lease = { holder: randomId(12), lake: this.lake, key };
    const [row] = await this.database.query<{ taken: boolean }>(
      "select smart_batching.take_lease($1, $2, $3, $4, $5) as taken",
      [lease.holder, this.lake, key, shared, `${this.termMs} milliseconds`],
    );
    if (!row?.taken) return undefined;
    this.#holders.add(lease.holder);
    this.#timer ??= guards.exit(() => setInterval(() => this.#renew(), this.termMs / RENEWALS_A_TERM).unref());
    return {
      guard: (work) => guards.run([...(guards.getStore() ?? []), lease], work),
      release: () => this.#release([lease.holder]),
    };
  }

  async isHeld(key: string): Promise<boolean> {
    const live = await this.database.query(
      "select from smart_batching.leases l where lake = $1 and key = $2 and smart_batching.is_live(l) limit 1",
      [this.lake, key],
    );
    return live.length > 0;
  }

  /** The leases on which the caller's writes depend. */
  guarding(): Lease[] {
    return (guards.getStore() ?? []).filter((lease) => lease.lake === this.lake);
  }

  /** Throws `LockLost` unless the caller still has its leases. Renews them, so that the next write has a whole term. */
  async confirm(): Promise<void> {
    const leases = this.guarding();
    if (leases.length === 0) return;
    const kept = await this.database.query<{ holder: string }>(RENEW, [leases.map((lease) => lease.holder)]);
    const lost = leases.find((lease) => !kept.some((row) => row.holder === lease.holder));
    if (lost) throw new LockLost(lost.key);
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    this.#timer = undefined;
    await this.#release([...this.#holders]);
  }

  async #renew(): Promise<void> {
    if (this.#isRenewing || this.#holders.size === 0) return;
    this.#isRenewing = true;
    // After a failure the next tick tries again. A lease that was taken meanwhile shows at its holder's next write.
    await this.database.attempt(RENEW, [[...this.#holders]], "urgent").catch(() => {});
    this.#isRenewing = false;
  }

  async #release(holders: string[]): Promise<void> {
    const held = holders.filter((holder) => this.#holders.delete(holder));
    if (held.length === 0) return;
    const remove = () => this.database.attempt("delete from smart_batching.leases where holder = any($1)", [held]);
    // No longer renewed, it ends by itself if the database is away.
    await tryBriefly(remove).catch(() => {});
  }
}

const RENEW = "update smart_batching.leases set renewed = clock_timestamp() where holder = any($1) returning holder";
