// DuckDB as an engine over files. It holds no database file, so no process can lock another out.
import { basename } from "node:path";
import type { DuckDBConnection, DuckDBInstance, DuckDBValue } from "@duckdb/node-api";
import { messageOf } from "../../basics/errors.js";
import { diskFaultIn } from "../../storage/disk.js";
import type { Scratch } from "../../storage/scratch.js";

export type Parameters = Record<string, string | number | boolean | null | readonly string[]>;

export interface EngineOptions {
  scratch: Scratch;
  memoryLimit?: string | undefined;
  threads?: number;
  /** Rows may come in any order, which lets DuckDB stream them. */
  unordered?: boolean;
  /** The freed memory that a thread may keep, in place of 128 MB. Memory that was given back is slow to get again. */
  keepsFreed?: string;
}

const VERIFY = "`smart-batching verify` says how to mend it.";

export const PARQUET = "FORMAT parquet, COMPRESSION zstd, COMPRESSION_LEVEL 1, ROW_GROUP_SIZE 8192";

/** For the few places where DuckDB takes no parameter, such as a view's source. Never for documents' text. */
export const literal = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** In a pattern DuckDB takes a backslash for a separator, so it is written as "none of the other characters". */
const BACKSLASH = "[!]-~ -[]";

/** Keeps DuckDB from reading a path such as `data [old]` as a pattern. */
export function exactPath(path: string): string {
  const pattern = path.replace(/[[*?]/g, "[$&]");
  return pattern === path || process.platform === "win32" ? pattern : pattern.replaceAll("\\", BACKSLASH);
}

/** Reads exactly these files. A folder named like `a=b` adds no column. */
export function parquetFiles(paths: readonly string[], options = ""): string {
  return `read_parquet([${paths.map((path) => literal(exactPath(path)))}], hive_partitioning = false${options})`;
}

export class Engine {
  /** The lake's files that DuckDB knows by a path of this machine. */
  readonly #names = new Map<string, string>();

  private constructor(
    private readonly instance: DuckDBInstance,
    readonly connection: DuckDBConnection,
    /** Files that go when the engine is closed. */
    readonly scratch: Scratch,
  ) {}

  static async open({ scratch: parent, memoryLimit, threads, unordered, keepsFreed }: EngineOptions): Promise<Engine> {
    const { DuckDBInstance } = await import("@duckdb/node-api");
    const scratch = parent.part();
    const instance = await DuckDBInstance.create(":memory:", {
      autoinstall_known_extensions: "false",
      autoload_known_extensions: "false",
      enable_external_file_cache: "false",
      preserve_insertion_order: String(!unordered),
      temp_directory: scratch.path(),
      ...(memoryLimit && { memory_limit: memoryLimit }),
      ...(keepsFreed && {
        allocator_flush_threshold: keepsFreed,
        allocator_bulk_deallocation_flush_threshold: keepsFreed,
      }),
      ...(threads && { threads: String(threads) }),
    });
    const connection = await instance.connect();
    await connection.run("SET GLOBAL TimeZone = 'UTC'");
    return new Engine(instance, connection, scratch);
  }

  static async use<T>(options: EngineOptions, work: (engine: Engine) => Promise<T>): Promise<T> {
    const engine = await Engine.open(options);
    try {
      return await work(engine);
    } catch (error) {
      throw engine.#inLakesTerms(error);
    } finally {
      engine.close();
    }
  }

  async run(sql: string, parameters?: Parameters): Promise<void> {
    const { values, types } = await bind(parameters);
    await this.#execute(() => this.connection.run(sql, values, types));
  }

  /** Rows for the program's own use; whole numbers of any width come as numbers. */
  async rows<Row>(sql: string, parameters?: Parameters): Promise<Row[]> {
    const { plainValue } = await import("./values.js");
    const { values, types } = await bind(parameters);
    const reader = await this.#execute(() => this.connection.runAndReadAll(sql, values, types));
    return reader.convertRowObjects(plainValue) as Row[];
  }

  /** From now on, errors call the file at `path` by `name`. */
  nameFile(path: string, name: string): void {
    this.#names.set(path, name);
  }

  async #execute<T>(statement: () => Promise<T>): Promise<T> {
    try {
      return await statement();
    } catch (error) {
      if (!this.#isAboutScratchDisk(error)) throw this.#inLakesTerms(error);
      // A statement that has failed has changed nothing.
      return this.scratch.tryAgain(error, statement);
    }
  }

  /** A user's own file, such as that of `export`, may lie on another disk. */
  #isAboutScratchDisk(error: unknown): boolean {
    return diskFaultIn(error) !== undefined && this.scratch.isNamedIn(messageOf(error));
  }

  #inLakesTerms(error: unknown): unknown {
    if (!(error instanceof Error)) return error;
    // DuckDB quotes the statement, which lists sound files too.
    const [said = ""] = error.message.split("\n\nLINE ");
    const [path, name] = [...this.#names].find(([known]) => said.includes(known)) ?? [];
    if (!path || !name || said.includes(VERIFY)) return error;
    error.message = `${name} cannot be read (${said.replaceAll(path, basename(name))}). ${VERIFY}`;
    return error;
  }

  close(): void {
    this.connection.closeSync();
    this.instance.closeSync();
    this.scratch.close();
  }
}

async function bind(parameters: Parameters | undefined) {
  if (!parameters) return {};
  const { LIST, VARCHAR, listValue } = await import("@duckdb/node-api");
  const entries = Object.entries(parameters);
  const values = entries.map(([name, value]) => [name, Array.isArray(value) ? listValue(value) : value]);
  // An empty list has no type of its own.
  const types = entries.flatMap(([name, value]) => (Array.isArray(value) ? [[name, LIST(VARCHAR)] as const] : []));
  return { values: Object.fromEntries(values) as Record<string, DuckDBValue>, types: Object.fromEntries(types) };
}
