// Records as rows of PostgreSQL.
import { randomId } from "../files.js";
import { LockLost, type Records } from "../storage.js";
import type { Database } from "./database.js";
import type { Leases } from "./leases.js";
import { asFolder, isListed } from "./location.js";

type Action = "write" | "create" | "replace" | "remove";

/** Sends one change at a time and numbers them, by which the database knows a change that is sent again. */
interface Writer {
  id: string;
  turn: number;
}

/** Jumps from each subfolder to the next, so that listing `screens` does not read every ledger. */
const LIST = `
  with recursive subfolders(name) as (
    select split_part(substr(min(folder), length($2) + 1), '/', 1)
      from smart_batching.records where lake = $1 and folder > $2 and folder < $3
    union all
    select (
      select split_part(substr(min(folder), length($2) + 1), '/', 1)
        from smart_batching.records where lake = $1 and folder >= $2 || previous.name || '0' and folder < $3
    ) from subfolders previous where previous.name is not null
  )
  select name from subfolders where name is not null
  union select name from smart_batching.records where lake = $1 and folder = $2`;
const LAST_CHARACTER = "\u{10FFFF}";

export class DatabaseRecords implements Records {
  readonly #idleWriters: Writer[] = [];
  /** The last update that is waiting, for each key. */
  readonly #updates = new Map<string, Promise<unknown>>();

  constructor(
    private readonly database: Database,
    private readonly lake: string,
    private readonly leases: Leases,
    private readonly beforeWriting: () => Promise<void>,
  ) {}

  async read(key: string): Promise<string | undefined> {
    return (await this.#row(key))?.body;
  }

  async readAll(folder: string): Promise<Map<string, string>> {
    const rows = await this.database.query<{ name: string; body: string }>(
      "select name, body from smart_batching.records where lake = $1 and folder = $2 order by name",
      [this.lake, asFolder(folder)],
    );
    return new Map(rows.filter((row) => isListed(row.name)).map((row) => [row.name, row.body]));
  }

  async list(folder: string): Promise<string[]> {
    const start = asFolder(folder);
    const rows = await this.database.query<{ name: string }>(LIST, [this.lake, start, start + LAST_CHARACTER]);
    const names = rows.map((row) => row.name);
    return names.filter(isListed).sort();
  }

  async write(key: string, text: string): Promise<void> {
    await this.#change("write", key, text);
  }

  create(key: string, text: string): Promise<boolean> {
    return this.#change("create", key, text);
  }

  /** Updates of one key take turns within a process, since all but one of those sent together would be refused. */
  async update(key: string, change: (text: string | undefined) => string | undefined): Promise<void> {
    const earlier = this.#updates.get(key) ?? Promise.resolve();
    const updated = earlier.then(() => this.#compareAndSwap(key, change));
    const ended = updated.catch(() => {});
    this.#updates.set(key, ended);
    try {
      await updated;
    } finally {
      if (this.#updates.get(key) === ended) this.#updates.delete(key);
    }
  }

  async remove(key: string): Promise<void> {
    await this.#change("remove", key.replace(/\/$/, ""));
  }

  async close(): Promise<void> {
    const ids = this.#idleWriters.splice(0).map((writer) => writer.id);
    if (ids.length === 0) return;
    // Whatever stays is swept away later.
    await this.database
      .attempt("delete from smart_batching.writers where id = any($1)", [ids], "urgent")
      .catch(() => {});
  }

  async #compareAndSwap(key: string, change: (text: string | undefined) => string | undefined): Promise<void> {
    for (;;) {
      const row = await this.#row(key);
      const changed = change(row?.body);
      if (changed === undefined) return;
      if (await this.#change(row ? "replace" : "create", key, changed, row?.version)) return;
    }
  }

  async #row(key: string): Promise<{ body: string; version: string } | undefined> {
    const [row] = await this.database.query<{ body: string; version: string }>(
      "select body, version from smart_batching.records where lake = $1 and folder = $2 and name = $3",
      [this.lake, ...folderAndName(key)],
    );
    return row;
  }

  /** Happens once however often it is sent, and only while the caller has its leases. Says whether a row changed. */
  async #change(action: Action, key: string, body?: string, version?: string): Promise<boolean> {
    await this.beforeWriting();
    const leases = this.leases.guarding();
    const holders = leases.map((lease) => lease.holder);
    const writer = this.#idleWriters.pop() ?? { id: randomId(12), turn: 0 };
    writer.turn += 1;
    const [row] = await this.database.query<{ outcome: string }>(
      "select smart_batching.change_record($1, $2, $3, $4, $5, $6, $7, $8, $9) as outcome",
      [writer.id, writer.turn, holders, action, this.lake, ...folderAndName(key), body, version],
    );
    this.#idleWriters.push(writer);
    const lost = leases.find((lease) => lease.holder === row?.outcome);
    if (lost) throw new LockLost(lost.key);
    return row?.outcome === "done";
  }
}

function folderAndName(key: string): [string, string] {
  const start = key.lastIndexOf("/") + 1;
  return [key.slice(0, start), key.slice(start)];
}
