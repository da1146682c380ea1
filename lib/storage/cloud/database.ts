// The connections to PostgreSQL. Every statement stands alone, so a frozen process holds no transaction and no row.
import pg from "pg";
import { codeOf, InputError, messageOf } from "../../basics/errors.js";
import type { OpenOptions } from "../storage.js";
import { knownRefusal, wrongSetting } from "./database-advice.js";
import { DATABASE_URL, databaseSettings } from "./database-settings.js";
import { AccessRefused, Unavailable } from "./errors.js";
import { Outages, tryBriefly } from "./outage.js";

const CONNECT_TIMEOUT_MS = 8_000;
const POOLS = {
  ordinary: { max: 6, query_timeout: 120_000 },
  // A lease's renewal must not wait behind large records, nor for long on a connection that has gone dead.
  urgent: { max: 1, query_timeout: 5_000 },
};
type Lane = keyof typeof POOLS;

/** Classes of SQLSTATE that pass: connection, login, database absent, deadlock, resources, shutdown, system. */
const PASSING = /^(08|28|3D|40|53|55|57|58)/;
const NO_PRIVILEGE = "42501";
const INTERNAL = "XX000";
const READ_ONLY = "25006";

/** The pool's own setting would also limit the wait for a free connection, which is no sign of an outage. */
class ImpatientClient extends pg.Client {
  constructor(config?: pg.ClientConfig) {
    // The pool hides the password from a spread.
    super({ ...config, password: config?.password, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
  }
}

export class Database {
  /** Names it in messages. */
  readonly name: string;
  readonly #settings: pg.ClientConfig;
  readonly #outages: Outages;
  readonly #pools = new Map<Lane, pg.Pool>();
  readonly #running = new Set<Promise<unknown>>();
  /** A database that turns read-only later is failing over, and will take writes again. */
  #openedWritable = false;

  constructor({ env, log }: OpenOptions) {
    this.#settings = databaseSettings(env);
    this.name = `The database at ${this.#settings.host}:${this.#settings.port}`;
    this.#outages = new Outages(this.name, log);
  }

  /** The first contact. A failure here is taken for a wrong setting. */
  async open(): Promise<void> {
    const ask = () =>
      this.attempt<{ encoding: string; read_only: string }>(
        "select current_setting('server_encoding') as encoding, current_setting('transaction_read_only') as read_only",
      );
    const [found] = await tryBriefly(ask).catch((error: unknown) => {
      throw error instanceof Unavailable ? wrongSetting(this.name, error.reason, error.message) : error;
    });
    if (found?.encoding !== "UTF8" && found?.encoding !== "SQL_ASCII") {
      throw new InputError(`${this.name} has the encoding ${found?.encoding}. Name one with UTF8 in ${DATABASE_URL}.`);
    }
    this.#openedWritable = found.read_only === "off";
  }

  /** Waits out an outage, so the statement may be run more than once. */
  query<Row>(sql: string, values?: unknown[]): Promise<Row[]> {
    return this.#outages.outlast(() => this.attempt<Row>(sql, values));
  }

  /** One try. */
  async attempt<Row>(sql: string, values?: unknown[], lane: Lane = "ordinary"): Promise<Row[]> {
    const running = this.#pool(lane).query(sql, values);
    this.#running.add(running);
    try {
      return (await running).rows;
    } catch (error) {
      throw this.#translate(error);
    } finally {
      this.#running.delete(running);
    }
  }

  async close(): Promise<void> {
    this.#outages.stopWaiting();
    const pools = [...this.#pools.values()];
    this.#pools.clear();
    // A pool that is ending never answers those who wait for a connection.
    await Promise.allSettled(this.#running);
    await Promise.all(pools.map((pool) => pool.end()));
  }

  #pool(lane: Lane): pg.Pool {
    let pool = this.#pools.get(lane);
    if (pool) return pool;
    pool = new pg.Pool({
      ...this.#settings,
      ...POOLS[lane],
      Client: ImpatientClient,
      keepAlive: true,
      allowExitOnIdle: true,
    });
    // The pool drops an idle connection that breaks. Without a listener, that would end the process.
    pool.on("error", () => {});
    this.#pools.set(lane, pool);
    return pool;
  }

  #translate(error: unknown): Error {
    const code = codeOf(error) ?? "";
    const message = this.#withoutPassword(messageOf(error) || code);
    if (!(error instanceof pg.DatabaseError) || PASSING.test(code)) return new Unavailable(message, code);
    // Poolers refuse a connection under the code of an internal error.
    if (code === INTERNAL && knownRefusal(code, message)) return new Unavailable(message, code);
    if (code === READ_ONLY && this.#openedWritable) return new Unavailable(message, code);
    if (code === READ_ONLY || code === NO_PRIVILEGE) {
      return new AccessRefused(
        `${this.name} does not allow this (${message}). Grant it, or name another user in ${DATABASE_URL}.`,
      );
    }
    return new Error(`${this.name} refused a statement (${code}: ${message}).`);
  }

  #withoutPassword(text: string): string {
    const { password } = this.#settings;
    return typeof password === "string" && password ? text.replaceAll(password, "***") : text;
  }
}
