import { statSync } from "node:fs";
import { z } from "zod";
import { describeFilters, filtersSchema } from "../bigdata/filters.js";
import { InputError } from "../input/errors.js";
import { without } from "../planning/coverage.js";
import { hashOf, listNames, readJson, saveJson } from "../storage/files.js";
import { withLock } from "../storage/lock.js";
import type { Lake } from "./lake.js";
import * as records from "./records.js";

export const limitsSchema = z.object({
  requestsPerMinute: z.number(),
  maxWorkers: z.int(),
  maxUsd: z.number().optional(),
  maxUnits: z.number().optional(),
  maxTokens: z.number().optional(),
  batch: z.boolean(),
});

/** What answers a screen's requests. Each has its own workers, rate limit and names. */
export const SERVICES = ["api", "demo", "local"] as const;
export type Service = (typeof SERVICES)[number];

/** A saved question, and how to ask it. Nightly runs and backfills repeat it. */
export const screenSchema = z.object({
  name: z.string(),
  service: z.enum(SERVICES),
  /** The name of a list of companies; see `ScreenFolder.list`. */
  universe: z.string(),
  texts: z.array(z.string().nullable()),
  filters: filtersSchema,
  percentage: z.number(),
  method: records.method,
  limits: limitsSchema,
});

export type Limits = z.infer<typeof limitsSchema>;
export type Screen = z.infer<typeof screenSchema>;

const ROWS_OF: Record<Service, string> = {
  api: "rows from the API",
  local: "rows from your own documents (--local)",
  demo: "the demo's invented rows",
};

const NAME = /^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$/;

export const isScreenName = (name: string): boolean => NAME.test(name) && !/\.(tmp)?$/.test(name);

export function checkScreenName(name: string): string {
  if (isScreenName(name)) return name;
  throw new InputError(
    `${JSON.stringify(name)} cannot name a screen, since the name becomes a folder. Use up to 64 letters, digits, ` +
      'dots, dashes and underscores, starting with a letter or digit, such as "supply-chain".',
  );
}

export function screenFolders(lake: Lake): ScreenFolder[] {
  return listNames(lake.path("screens"))
    .filter((name) => NAME.test(name))
    .map((name) => new ScreenFolder(lake, name))
    .filter((folder) => folder.read());
}

/** Everything that the lake keeps about one screen, apart from its tables. */
export class ScreenFolder {
  readonly #lists = new Map<string, string[]>();
  #companies: { size: number; ids: string[]; set: Set<string> } | undefined;

  constructor(
    readonly lake: Lake,
    readonly name: string,
  ) {
    checkScreenName(name);
  }

  path(...parts: string[]): string {
    return this.lake.path("screens", this.name, ...parts);
  }

  /** Guards the screen, its runs and its list of jobs. It is held only briefly. */
  locked<T>(work: () => T | Promise<T>): Promise<T> {
    return withLock(this.path("screen.lock"), work);
  }

  read(): Screen | undefined {
    return readJson(this.path("screen.json"), screenSchema);
  }

  require(): Screen {
    const screen = this.read();
    if (screen) return screen;
    const names = screenFolders(this.lake).map(({ name }) => name);
    const next = names.length > 0 ? `Its screens are: ${names.join(", ")}.` : "Create one with `smart-batching run`.";
    throw new InputError(`${this.lake.directory} has no screen named "${this.name}". ${next}`);
  }

  /** Refuses a different question under this name, since rows of two questions must never mix. */
  check({ filters, service }: Pick<Screen, "filters" | "service">): void {
    const twin = listNames(this.lake.path("screens")).find((name) => name.toLowerCase() === this.name.toLowerCase());
    if (twin && twin !== this.name) {
      throw new InputError(`A screen named "${twin}" exists, and some disks ignore case. Use that name or a new one.`);
    }
    const saved = this.read();
    if (saved && saved.service !== service) {
      throw new InputError(
        `The screen "${this.name}" holds ${ROWS_OF[saved.service]}, which never mix with ${ROWS_OF[service]}. Choose a new --name.`,
      );
    }
    if (!saved || describeFilters(saved.filters) === describeFilters(filters)) return;
    throw new InputError(
      `The screen "${this.name}" was fetched with ${describeFilters(saved.filters)}, and this command has ` +
        `${describeFilters(filters)}. Rows of two questions never mix: give the saved filters, or choose a new --name.`,
    );
  }

  /** The caller holds the lock. */
  save(screen: Screen): void {
    this.check(screen);
    const known = this.companies().ids;
    const added = without(this.list(screen.universe), known);
    if (added.length > 0) saveJson(this.path("companies.json"), [...known, ...added]);
    saveJson(this.path("screen.json"), screen);
  }

  /** Every company that was ever in the universe, oldest first: rows that were paid for keep their companies. */
  companies(): { ids: string[]; set: Set<string> } {
    // The list only grows, so its size tells whether it has changed.
    const size = statSync(this.path("companies.json"), { throwIfNoEntry: false })?.size ?? 0;
    if (this.#companies?.size !== size) {
      const ids = readJson(this.path("companies.json"), records.ids) ?? [];
      this.#companies = { size, ids, set: new Set(ids) };
    }
    return this.#companies;
  }

  /** Lists of companies are stored once, under their hash, however many nights and runs refer to them. */
  saveList(ids: readonly string[]): string {
    const name = hashOf(ids);
    const path = this.path("lists", `${name}.json`);
    if (!statSync(path, { throwIfNoEntry: false })) saveJson(path, ids);
    return name;
  }

  list(name: string): string[] {
    const path = this.path("lists", `${name}.json`);
    const ids = this.#lists.get(name) ?? readJson(path, records.ids);
    if (!ids) throw new Error(`${path} is missing. Restore it from a backup.`);
    this.#lists.set(name, ids);
    return ids;
  }
}
