import { setMaxListeners } from "node:events";
import { createSteps, pacerFor } from "../activities/index.js";
import type { Caller } from "../activities/session.js";
import type { Steps } from "../activities/steps.js";
import { type Account, accountSchema } from "../lib/bigdata/account.js";
import { type Connection, type Credentials, credentialsFrom, Http } from "../lib/bigdata/http.js";
import { LocalService } from "../lib/corpus/service.js";
import { Lake } from "../lib/lake/lake.js";
import type { Limits, Service } from "../lib/lake/screens.js";
import { closeStager } from "../lib/lake/staging.js";
import { type Shared, sharedInMemory } from "../lib/storage/shared.js";
import { reachServer, type Server } from "../worker/server.js";
import { dataOption } from "./cli/summary.js";
import type { Temporal } from "./temporal.js";

export interface ClientOptions {
  /** The data directory. Default: `SMART_BATCHING_DATA`, then `./data`. */
  data?: string | undefined;
  /** Default: `BIGDATA_API_KEY`. */
  apiKey?: string | undefined;
  /** Default: `BIGDATA_API_BASE_URL`, then the live service. */
  apiBaseUrl?: string | undefined;
  /** Receives notes and warnings, a line at a time. Default: they are dropped. */
  log?: ((line: string) => void) | undefined;
  /** Where `BIGDATA_*`, `TEMPORAL_*` and `SMART_BATCHING_DATA` are read. Default: `process.env`. */
  env?: Record<string, string | undefined> | undefined;
}

/** The contexts of one command, one for each service, share their options. */
const toldOfCopy = new WeakSet<ClientOptions>();

/** What a command or a program's client has open. Each part is opened when it is first needed. */
export class Context {
  readonly env: Record<string, string | undefined>;
  readonly data: string;
  readonly log: (line: string) => void;
  /** Requests made before there is a run to book them to. */
  readonly account: Shared<Account> = sharedInMemory(accountSchema.parse({}));
  readonly #closing = new AbortController();
  readonly #background: Promise<unknown>[] = [];
  readonly #others = new Map<Service, Context>();
  #lake: Lake | undefined;
  #http: Connection | undefined;
  #server: Promise<Server> | undefined;
  #temporal: Promise<Temporal> | undefined;

  constructor(
    private readonly options: ClientOptions,
    readonly service: Service = "api",
  ) {
    this.env = options.env ?? process.env;
    this.data = options.data || this.env.SMART_BATCHING_DATA || "data";
    this.log = options.log ?? (() => {});
  }

  /** The same settings for another service. It is closed with this one. */
  for(service: Service): Context {
    if (service === this.service) return this;
    const other = this.#others.get(service) ?? new Context(this.options, service);
    this.#others.set(service, other);
    return other;
  }

  findLake(): Lake | undefined {
    this.#lake ??= Lake.find(this.data, { onCluster: this.hasCluster });
    return this.#lake;
  }

  openLake(): Lake {
    this.#lake ??= Lake.open(this.data, { onCluster: this.hasCluster });
    return this.#lake;
  }

  /** For a command that only reads, but needs some lake to be there. */
  findOrCreateLake(): Lake {
    this.#lake ??= Lake.create(this.data, { onCluster: this.hasCluster });
    return this.#lake;
  }

  /** For a command that is about to write. */
  createLake(): Lake {
    const lake = this.findOrCreateLake();
    lake.upgrade();
    return lake;
  }

  get hasKey(): boolean {
    return this.service !== "local" && Boolean((this.options.apiKey ?? this.env.BIGDATA_API_KEY)?.trim());
  }

  get hasCluster(): boolean {
    return Boolean(this.env.TEMPORAL_ADDRESS?.trim());
  }

  credentials(): Credentials {
    const { apiKey = this.env.BIGDATA_API_KEY, apiBaseUrl = this.env.BIGDATA_API_BASE_URL } = this.options;
    return credentialsFrom(apiKey, apiBaseUrl);
  }

  /** Throws if the service needs a key and there is none. */
  http(): Connection {
    this.#http ??= this.service === "local" ? new LocalService(this.createLake()) : new Http(this.credentials());
    return this.#http;
  }

  caller({ requestsPerMinute, maxWorkers, maxUsd, maxUnits, maxTokens }: Limits): Caller {
    const limits = { requestsPerMinute, maxWorkers, maxUsd, maxUnits, maxTokens, batch: false };
    const [http, pacer] = [this.http(), pacerFor(this.createLake(), this.service)];
    return { http, pacer, limits, account: this.account, signal: new AbortController().signal, isStopped: () => false };
  }

  steps(signal: AbortSignal): Steps {
    return createSteps({ lake: this.createLake(), service: this.service, http: this.http(), signal: () => signal });
  }

  /** Starts or joins the server without loading the SDK, which takes as long again. */
  server(): Promise<Server> {
    const lake = this.findOrCreateLake();
    if (lake.isCopy && !toldOfCopy.has(this.options)) {
      toldOfCopy.add(this.options);
      this.log(
        `${lake.directory} is a copy, so it has its own workflows, workers and schedules on the cluster. If it was moved or restored, and the original is no longer used: smart-batching moved${dataOption(this.data)}`,
      );
    }
    this.#server ??= reachServer(lake, this.env, this.log);
    return this.#server;
  }

  temporal(): Promise<Temporal> {
    this.#temporal ??= import("./temporal.js").then(({ connect }) => connect(this));
    return this.#temporal;
  }

  get isClosed(): boolean {
    return this.#closing.signal.aborted;
  }

  /** Work that nobody need wait for. Closing tells it to stop, and waits for that. */
  inBackground(work: (closing: AbortSignal) => Promise<unknown>): Promise<unknown> {
    setMaxListeners(0, this.#closing.signal);
    const done = work(this.#closing.signal);
    this.#background.push(done.catch(() => {}));
    return done;
  }

  async close(): Promise<void> {
    this.#closing.abort();
    const others = [...this.#others.values()].map((other) => other.close());
    const temporal = await this.#temporal?.catch(() => undefined);
    await temporal?.close();
    await Promise.allSettled(this.#background);
    await (await this.#server?.catch(() => undefined))?.leave();
    await this.#http?.close();
    if (this.#lake) await closeStager(this.#lake);
    this.#lake?.close();
    await Promise.all(others);
  }
}
