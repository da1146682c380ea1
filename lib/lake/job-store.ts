// A job's progress. Rounds and outcomes are written once and never change, so any number of workers, runs and retries
// can drive one job, and what remains to do always follows from what is stored.
import { z } from "zod";
import type { Document } from "../bigdata/schemas.js";
import type { Gap } from "../planning/coverage.js";
import type { Basket, Job, Task } from "../planning/task.js";
import { hashOf } from "../storage/files.js";
import * as records from "./records.js";

const round = z.object({ stage: z.int(), next: z.array(records.task) });

const outcome = z.object({
  runId: z.string(),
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
      /** The staged file, its rows' texts that were not valid Unicode, and how many companies the screen had then. */
      rows: z.object({ file: z.string(), repaired: z.int(), tagged: z.int() }).optional(),
    })
    .optional(),
});

/** A task's failures in one run. The next run starts afresh. */
const trouble = z.object({
  since: z.number(),
  attempts: z.int(),
  /** Failures while the service was answering other requests. */
  strikes: z.int(),
  message: z.string(),
  gaveUp: records.gapReason.optional(),
});

export type Round = z.infer<typeof round>;
export type Outcome = z.infer<typeof outcome>;
export type Trouble = z.infer<typeof trouble>;
export type StagedRows = NonNullable<Outcome["search"]>["rows"];

/** Where a job's records are kept: a folder of the lake, or memory. */
export interface Shelf {
  /** False once the job has been published whole and cleared away. */
  exists(): boolean;
  read<T>(name: string, schema: z.ZodType<T>): T | undefined;
  /** The first writer wins. */
  create(name: string, value: unknown): boolean;
  write(name: string, value: unknown): void;
  /** Waits for anyone else who is working on `name`. Returns the function that ends the claim. */
  claim(name: string, signal: AbortSignal): Promise<() => void>;
  keepRows(id: string, basket: Basket, documents: Document[]): Promise<StagedRows>;
}

/** A task, with the name of the round or outcome that lists it. */
export interface Item<T extends Task = Task> {
  id: string;
  from: string;
  task: T;
}

export interface Survey {
  done: (Item & { finding: Outcome })[];
  pending: Item[];
  rounds: number;
  /** How many of the job's stages have been planned. */
  stage: number;
}

export class JobStore<J extends Job = Job> {
  readonly #cache = new Map<string, { value: Round | Outcome; items: Item[] }>();

  constructor(
    readonly job: J,
    readonly shelf: Shelf,
  ) {}

  addRound(index: number, value: Round): void {
    this.shelf.create(`round-${index}`, value);
  }

  outcome(id: string): Outcome | undefined {
    return this.#load(`done-${id}`, outcome)?.value;
  }

  /** Returns the tasks that follow from whichever outcome was stored first. */
  finish(id: string, value: Outcome): Item[] {
    this.shelf.create(`done-${id}`, value);
    return this.after(id);
  }

  after(id: string): Item[] {
    return this.#load(`done-${id}`, outcome)?.items ?? [];
  }

  item(id: string, from: string): Item | undefined {
    const listed = from.startsWith("round-") ? this.#load(from, round) : this.#load(from, outcome);
    return listed?.items.find((item) => item.id === id);
  }

  trouble(id: string, runId: string): Trouble | undefined {
    return this.shelf.read(`trouble-${id}-${runId}`, trouble);
  }

  /** Why the run has given the task up, if it has. */
  causeOf({ id, task }: Item, runId: string): Pick<Gap, "reason" | "message"> | undefined {
    if (task.kind === "search" && task.mend?.notInRun === runId) {
      return { reason: "unreadable", message: "A chunk came without a document id, time or number." };
    }
    const { gaveUp, message } = this.trouble(id, runId) ?? {};
    return gaveUp && { reason: gaveUp, message: `${message}.` };
  }

  noteTrouble(id: string, runId: string, value: Trouble): void {
    this.shelf.write(`trouble-${id}-${runId}`, value);
  }

  survey(): Survey {
    const survey: Survey = { done: [], pending: [], rounds: 0, stage: 0 };
    const items = new Map<string, Item>();
    const add = (listed: readonly Item[]): void => {
      for (const item of listed) if (!items.has(item.id)) items.set(item.id, item);
    };
    for (let next = this.#load("round-0", round); next; next = this.#load(`round-${survey.rounds}`, round)) {
      survey.rounds++;
      survey.stage = next.value.stage;
      add(next.items);
    }
    // The loop also visits the items that it adds.
    for (const item of items.values()) {
      const loaded = this.#load(`done-${item.id}`, outcome);
      if (loaded) survey.done.push({ ...item, finding: loaded.value });
      else survey.pending.push(item);
      add(loaded?.items ?? []);
    }
    return survey;
  }

  /** Those of `tasks` that no round or outcome lists yet. */
  unlisted(tasks: readonly Task[], { done, pending }: Survey): Task[] {
    if (tasks.length === 0) return [];
    const listed = new Set([...done, ...pending].map(({ id }) => id));
    return tasks.filter((task) => !listed.has(hashOf(task)));
  }

  #load<T extends Round | Outcome>(name: string, schema: z.ZodType<T>): { value: T; items: Item[] } | undefined {
    const cached = this.#cache.get(name);
    if (cached) return cached as { value: T; items: Item[] };
    const value = this.shelf.read(name, schema);
    if (!value) return undefined;
    const loaded = { value, items: value.next.map((task) => ({ id: hashOf(task), from: name, task })) };
    this.#cache.set(name, loaded);
    return loaded;
  }
}
