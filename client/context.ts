import { setMaxListeners } from "node:events";
import { createSteps } from "../activities/index.js";
import type { Steps } from "../activities/steps.js";
import { type Shared, sharedInMemory } from "../lib/basics/shared.js";
import { connectToApi, credentialsFrom } from "../lib/bigdata/connection.js";
import { LocalService } from "../lib/corpus/service.js";
import { Lake } from "../lib/lake/lake.js";
import { pacerFor } from "../lib/lake/pace.js";
import type { Screen, Service } from "../lib/lake/screens.js";
import { type Account, accountSchema, transfer } from "../lib/paying/account.js";
import type { Caller, Limits } from "../lib/paying/caller.js";
import type { Connection, Credentials } from "../lib/paying/http.js";
import type { Storage } from "../lib/storage/storage.js";
import { checkServerCanRun, reachServer, type Server } from "../worker/server.js";
import { dataOption } from "./format.js";
import { LakeOpener } from "./lakes.js";
import type { Temporal } from "./temporal.js";

export interface ClientOptions {
  /** The data directory, or `s3://bucket/prefix`. Default: `SMART_BATCHING_DATA`, then `./data`. */
  data?: string | undefined;
  /** Default: `BIGDATA_API_KEY`. */
  apiKey?: string | undefined;
  /** Default: `BIGDATA_API_BASE_URL`, then the live service. */
  apiBaseUrl?: string | undefined;
  /** Receives notes and warnings, a line at a time. Default: they are dropped. */
  log?: ((line: string) => void) | undefined;
  /** Where `BIGDATA_*`, `OPENAI_*`, `TEMPORAL_*` and `SMART_BATCHING_DATA` are read. Default: `process.env`. */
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
  readonly #lakes: LakeOpener;
  #http: Connection | undefined;
  #server: Promise<Server> | undefined;
  #temporal: Promise<Temporal> | undefined;

  constructor(
    private readonly options: ClientOptions,
    readonly service: Service = "api",
    private readonly parent?: Context,
  ) {
    this.env = options.env ?? process.env;
    this.data = options.data || this.env.SMART_BATCHING_DATA || "data";
    this.log = options.log ?? (() => {});
    const { env, log, hasCluster: onCluster } = this;
    this.#lakes = parent ? parent.#lakes : new LakeOpener(this.data, { env, log, onCluster });
  }

  /** The same settings for another service. It is closed with this one. */
  for(service: Service): Context {
    if (service === this.service) return this;
    const other = this.#others.get(service) ?? new Context(this.options, service, this);
    this.#others.set(service, other);
    return other;
  }

  storage(): Promise<Storage> {
    return this.#lakes.storage();
  }

  findLake(): Promise<Lake | undefined> {
    return this.#lakes.get(Lake.find);
  }

  openLake(): Promise<Lake> {
    return this.#lakes.get(Lake.open);
  }

  /** For a command that only reads, but needs some lake to be there. */
  findOrCreateLake(): Promise<Lake> {
    return this.#lakes.get(Lake.create);
  }

  /** For a command that is about to write. */
  async createLake(): Promise<Lake> {
    const lake = await this.findOrCreateLake();
    await lake.upgrade();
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

  /** Fails if the service needs a key and there is none. */
  async http(): Promise<Connection> {
    const lake = this.service === "local" ? await this.createLake() : undefined;
    this.#http ??= lake ? new LocalService(lake, this.env) : connectToApi(this.credentials());
    return this.#http;
  }

  async caller({ requestsPerMinute, maxWorkers, maxUsd, maxUnits, maxTokens }: Limits): Promise<Caller> {
    const limits = { requestsPerMinute, maxWorkers, maxUsd, maxUnits, maxTokens, batch: false };
    const http = await this.http();
    const pacer = pacerFor(await this.createLake(), this.service);
    return { http, pacer, limits, account: this.account, signal: new AbortController().signal, isStopped: () => false };
  }

  /** Books what the command has spent so far to its run. */
  async handOverSpend(run: Shared<Account>): Promise<void> {
    const before = await this.account.update((account) => {
      const booked = structuredClone(account);
      Object.assign(account, accountSchema.parse({}), { billing: undefined, model: undefined });
      return booked;
    });
    await run.update((account) => transfer(before, account));
  }

  async steps(signal: AbortSignal): Promise<Steps> {
    const lake = await this.createLake();
    const { service, env, lookUps } = this;
    return createSteps({ lake, service, env, lookUps, http: await this.http(), signal: () => signal });
  }

  /** What reaches the knowledge graph for a screen, if there is a key for that. */
  readonly lookUps = async ({ service, limits }: Screen): Promise<Caller | undefined> => {
    // The demo's service lasts only as long as its command.
    if (service === "demo" && this.service !== "demo") return undefined;
    const context = this.for(service);
    return context.hasKey ? context.caller(limits) : undefined;
  };

  /** Starts or joins the server without loading the SDK, which takes as long again. */
  server(): Promise<Server> {
    // A run spends while its server starts, so a server that cannot start must throw, and not reject later.
    checkServerCanRun(this.env);
    this.#server ??= this.#reachServer();
    return this.#server;
  }

  async #reachServer(): Promise<Server> {
    const lake = await this.findOrCreateLake();
    if (lake.isCopy && !toldOfCopy.has(this.options)) {
      toldOfCopy.add(this.options);
      this.log(
        `${lake.location} is a copy, so it has its own workflows, workers and schedules on the cluster. If it was moved or restored, and the original is no longer used: smart-batching moved${dataOption(this.data)}`,
      );
    }
    return reachServer(lake, this.env, this.log);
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
    await Promise.all(others);
    if (!this.parent) await this.#lakes.close();
  }
}
