import { z } from "zod";
import { InputError } from "../basics/errors.js";
import { describeFilters, filtersSchema } from "../bigdata/filters.js";
import { limitsSchema } from "../paying/caller.js";
import { without } from "../planning/jobs/coverage.js";
import { hashOf } from "../storage/files.js";
import type { JsonRecords } from "../storage/json.js";
import type { Lake } from "./lake.js";
import * as records from "./runs/records.js";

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

export async function screenFolders(lake: Lake): Promise<ScreenFolder[]> {
  const folders: ScreenFolder[] = [];
  for (const name of (await lake.records.list("screens")).filter(isScreenName)) {
    const folder = new ScreenFolder(lake, name);
    if (await folder.read()) folders.push(folder);
  }
  return folders;
}

/** Kept with the data too, so that a worker can restore a schedule which Temporal has lost. */
const savedSchedule = z.object({
  cron: z.string(),
  lookbackDays: z.int(),
  since: z.iso.date(),
  /** Each night drops all but this many whole days before it. */
  keepDays: z.int().optional(),
  isPaused: z.boolean().optional(),
});

export type SavedSchedule = z.infer<typeof savedSchedule>;

export const readSchedule = (screen: ScreenFolder): Promise<SavedSchedule | undefined> =>
  screen.records.read(screen.key("schedule.json"), savedSchedule);

export const saveSchedule = (screen: ScreenFolder, schedule: SavedSchedule): Promise<void> =>
  screen.records.write(screen.key("schedule.json"), schedule);

/** Everything that the lake keeps about one screen, apart from its tables. */
export class ScreenFolder {
  readonly records: JsonRecords;
  readonly #lists = new Map<string, string[]>();
  #companies: { text: string; ids: string[]; set: Set<string> } | undefined;

  constructor(
    readonly lake: Lake,
    readonly name: string,
  ) {
    checkScreenName(name);
    this.records = lake.records;
  }

  key(...parts: string[]): string {
    return ["screens", this.name, ...parts].join("/");
  }

  /** Guards the screen, its runs and its list of jobs. It is held only briefly. */
  locked<T>(work: () => Promise<T>): Promise<T> {
    return this.lake.locked(this.key("screen.lock"), work);
  }

  read(): Promise<Screen | undefined> {
    return this.records.read(this.key("screen.json"), screenSchema);
  }

  async require(): Promise<Screen> {
    const screen = await this.read();
    if (screen) return screen;
    const names = (await screenFolders(this.lake)).map(({ name }) => name);
    const next = names.length > 0 ? `Its screens are: ${names.join(", ")}.` : "Create one with `smart-batching run`.";
    throw new InputError(`${this.lake.location} has no screen named "${this.name}". ${next}`);
  }

  /** The companies that the screen asks about now. */
  async universe(): Promise<string[]> {
    return this.list((await this.require()).universe);
  }

  /** Refuses a different question under this name, since rows of two questions must never mix. */
  async check({ filters, service }: Pick<Screen, "filters" | "service">): Promise<void> {
    const twin = (await this.records.list("screens")).find((name) => name.toLowerCase() === this.name.toLowerCase());
    if (twin && twin !== this.name) {
      throw new InputError(`A screen named "${twin}" exists, and some disks ignore case. Use that name or a new one.`);
    }
    const saved = await this.read();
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
  async save(screen: Screen): Promise<void> {
    await this.check(screen);
    const { ids: known } = await this.companies();
    const added = without(await this.list(screen.universe), known);
    if (added.length > 0) await this.records.write(this.key("companies.json"), [...known, ...added]);
    await this.records.write(this.key("screen.json"), screen);
  }

  /** Every company that was ever in the universe, oldest first: rows that were paid for keep their companies. */
  async companies(): Promise<{ ids: string[]; set: Set<string> }> {
    const key = this.key("companies.json");
    const text = (await this.lake.storage.records.read(key)) ?? "[]";
    if (this.#companies?.text !== text) {
      const ids = this.records.parse(key, text, records.ids);
      this.#companies = { text, ids, set: new Set(ids) };
    }
    return this.#companies;
  }

  /** Lists of companies are stored once, under their hash, however many nights and runs refer to them. */
  async saveList(ids: readonly string[]): Promise<string> {
    const name = hashOf(ids);
    const key = this.key("lists", `${name}.json`);
    if (!(await this.records.has(key))) await this.records.write(key, ids);
    return name;
  }

  async list(name: string): Promise<string[]> {
    const key = this.key("lists", `${name}.json`);
    const ids = this.#lists.get(name) ?? (await this.records.read(key, records.ids));
    if (!ids) throw new Error(`${this.lake.where(key)} is missing. Restore it from a backup.`);
    this.#lists.set(name, ids);
    return ids;
  }
}
