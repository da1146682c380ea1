// A job's progress. Waves and outcomes are written once and never change, so any number of workers, runs and retries
// can drive one job, and what remains to do always follows from what is stored.
import { z } from "zod";
import type { Document } from "../../bigdata/schemas.js";
import type { Gap } from "../../planning/jobs/coverage.js";
import type { Basket, Job, Task } from "../../planning/task.js";
import { hashOf } from "../../storage/files.js";
import * as records from "./records.js";

const wave = z.object({ stage: z.int(), next: z.array(records.task) });

const outcome = z.object({
  runId: z.string(),
  /** When the service answered, by its own clock and in seconds. */
  serviceAt: z.number().optional(),
  next: z.array(records.task),
  gap: z.object({ reason: records.lastingReason, message: z.string() }).optional(),
  warning: z.string().optional(),
  counts: records.counts.optional(),
  series: records.counts.optional(),
  named: records.ids.optional(),
  /** How the texts spell each of `named`, or empty. */
  spellings: z.array(z.string()).optional(),
  verdict: z.enum(["whole", "cut"]).optional(),
  ignoredList: z.boolean().optional(),
  search: records.reply
    .extend({
      documents: records.seen.optional(),
      flawed: records.seen.optional(),
      /** The staged file, its rows' texts that were not valid Unicode, and how many companies the screen had then. */
      rows: z.object({ file: z.string(), repaired: z.int(), tagged: z.int() }).optional(),
    })
    .optional(),
});

/** Why a run has stopped trying a task. The next run starts afresh. */
const givenUp = z.object({ reason: records.gapReason, message: z.string() });

export type Wave = z.infer<typeof wave>;
export type Outcome = z.infer<typeof outcome>;
export type GivenUp = z.infer<typeof givenUp>;
export type StagedRows = NonNullable<Outcome["search"]>["rows"];

/** Where a job's records are kept: the lake, or memory. */
export interface JobRecords {
  /** The records' names. Nothing once the job has been published whole and cleared away. */
  names(): Promise<string[] | undefined>;
  read<T>(name: string, schema: z.ZodType<T>): Promise<T | undefined>;
  /** The first writer wins. */
  create(name: string, value: unknown): Promise<boolean>;
  write(name: string, value: unknown): Promise<void>;
  /**
   * Waits for anyone else who is working on a task, and returns the function that lets the next one in. Temporal never
   * runs an activity twice at once on purpose, but two runs can share a job.
   */
  lockTask(id: string, signal: AbortSignal): Promise<() => Promise<void>>;
  keepRows(id: string, basket: Basket, documents: Document[]): Promise<StagedRows>;
}

/** A task, with the name of the wave or outcome that lists it. */
export interface Item<T extends Task = Task> {
  id: string;
  from: string;
  task: T;
}

export interface Survey {
  done: (Item & { finding: Outcome })[];
  pending: Item[];
  waves: number;
  /** How many of the job's stages have been planned. */
  stage: number;
}

/** Answers from what it has loaded or written itself. `load` adds what others have written since. */
export class JobStore<J extends Job = Job> {
  readonly #waves = new Map<string, { value: Wave; items: Item[] }>();
  readonly #outcomes = new Map<string, { value: Outcome; items: Item[] }>();
  readonly #givenUp = new Map<string, GivenUp>();

  constructor(
    readonly job: J,
    readonly records: JobRecords,
  ) {}

  /** Says whether the job is still there. */
  async load(): Promise<boolean> {
    const names = await this.records.names();
    if (!names) return false;
    const found = await Promise.all(names.filter((name) => this.#lacks(name)).map((name) => this.#read(name)));
    // Half a job would look like one with searches still to do.
    return !found.includes(false);
  }

  /** Lakes know a wave as a round. */
  addWave(index: number, value: Wave): Promise<void> {
    return this.#add(`round-${index}`, value);
  }

  outcome(id: string): Outcome | undefined {
    return this.#outcomes.get(`done-${id}`)?.value;
  }

  /** Returns the tasks that follow from whichever outcome was stored first. */
  async finish(id: string, value: Outcome): Promise<Item[]> {
    await this.#add(`done-${id}`, value);
    return this.after(id);
  }

  after(id: string): Item[] {
    return this.#outcomes.get(`done-${id}`)?.items ?? [];
  }

  item(id: string, from: string): Item | undefined {
    const listed = this.#waves.get(from) ?? this.#outcomes.get(from);
    return listed?.items.find((item) => item.id === id);
  }

  giveUp(id: string, runId: string, why: GivenUp): Promise<void> {
    return this.#add(`gave-up-${id}-${runId}`, why);
  }

  /** Why the run has given the task up, if it has. */
  causeOf({ id, task }: Item, runId: string): Pick<Gap, "reason" | "message"> | undefined {
    if (task.kind === "search" && task.mend?.notInRun === runId) {
      return {
        reason: "unreadable",
        message: "A chunk came without a readable `id`, `timestamp`, `cnum`, `text` or `detections`.",
      };
    }
    return this.#givenUp.get(`gave-up-${id}-${runId}`);
  }

  /** Whether any run has given up one of the job's tasks for this reason. */
  hasMet(reason: GivenUp["reason"]): boolean {
    return [...this.#givenUp.values()].some((why) => why.reason === reason);
  }

  survey(): Survey {
    const survey: Survey = { done: [], pending: [], waves: 0, stage: 0 };
    const items = new Map<string, Item>();
    const add = (listed: readonly Item[]): void => {
      for (const item of listed) if (!items.has(item.id)) items.set(item.id, item);
    };
    for (let next = this.#waves.get("round-0"); next; next = this.#waves.get(`round-${survey.waves}`)) {
      survey.waves++;
      survey.stage = next.value.stage;
      add(next.items);
    }
    // The loop also visits the items that it adds.
    for (const item of items.values()) {
      const loaded = this.#outcomes.get(`done-${item.id}`);
      if (loaded) survey.done.push({ ...item, finding: loaded.value });
      else survey.pending.push(item);
      add(loaded?.items ?? []);
    }
    return survey;
  }

  /** Those of `tasks` that no wave or outcome lists yet. */
  unlisted(tasks: readonly Task[], { done, pending }: Survey): Task[] {
    if (tasks.length === 0) return [];
    const listed = new Set([...done, ...pending].map(({ id }) => id));
    return tasks.filter((task) => !listed.has(hashOf(task)));
  }

  async #add(name: string, value: Wave | Outcome | GivenUp): Promise<void> {
    await this.records.create(name, value);
    if (!(await this.#read(name))) throw new Error("The job was cleared away while a step was working on it.");
  }

  #lacks(name: string): boolean {
    const isLoaded = this.#outcomes.has(name) || this.#waves.has(name) || this.#givenUp.has(name);
    return !isLoaded && /^(round|done|gave-up)-/.test(name);
  }

  /** Says whether the record is there. */
  async #read(name: string): Promise<boolean> {
    const itemsOf = ({ next }: Wave | Outcome): Item[] => next.map((task) => ({ id: hashOf(task), from: name, task }));
    if (name.startsWith("round-")) {
      const value = await this.records.read(name, wave);
      if (value) this.#waves.set(name, { value, items: itemsOf(value) });
    } else if (name.startsWith("done-")) {
      const value = await this.records.read(name, outcome);
      if (value) this.#outcomes.set(name, { value, items: itemsOf(value) });
    } else {
      const value = await this.records.read(name, givenUp);
      if (value) this.#givenUp.set(name, value);
    }
    return !this.#lacks(name);
  }
}
