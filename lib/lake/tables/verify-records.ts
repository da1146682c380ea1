// Checks the files in which a screen keeps its question, its ledger and its lists of companies.
import { z } from "zod";
import { messageOf } from "../../basics/errors.js";
import { hashOf } from "../../storage/files.js";
import { DamagedRecord } from "../../storage/json.js";
import { readLedger } from "../runs/ledger.js";
import { ids } from "../runs/records.js";
import { type ScreenFolder, screenSchema } from "../screens.js";

export interface Problem {
  kind: "missing" | "unreadable" | "short" | "disagrees" | "duplicates" | "stray" | "damaged" | "unaccounted";
  /** Within the data directory. */
  path: string;
  /** Goes on from the path, as a sentence. */
  message: string;
  next: string;
}

const RESTORE = "Restore it from a backup.";
const listed = z.array(z.object({ companies: z.string() }));
const referrer = z.object({ cells: listed, baselines: listed.default([]) });

export async function checkRecords(screen: ScreenFolder): Promise<Problem[]> {
  const problems: Problem[] = [];
  const report = (kind: "missing" | "damaged", name: string, next: string): void => {
    problems.push({ kind, path: `screens/${screen.name}/${name}`, message: `is ${kind}`, next });
  };
  const read = async <T>(name: string, schema: z.ZodType<T>, next: string): Promise<T | undefined> => {
    try {
      const value = await screen.records.read(screen.key(name), schema);
      if (value === undefined) report("missing", name, next);
      return value;
    } catch (error) {
      if (!(error instanceof DamagedRecord)) throw error;
      report("damaged", name, next);
      return undefined;
    }
  };

  const defineAgain =
    "Restore it from a backup, or delete what is left of it and give the screen's `run` command again.";
  const saved = await read("screen.json", screenSchema, defineAgain);
  if (saved) await read("companies.json", ids, RESTORE);
  const lists = new Set(saved ? [saved.universe] : []);
  for (const name of await screen.records.list(screen.key("ledger"))) {
    const next = "Restore it from a backup, or delete it: a run then fetches its days again.";
    const { cells = [], baselines = [] } = (await read(`ledger/${name}`, referrer, next)) ?? {};
    for (const { companies } of [...cells, ...baselines]) lists.add(companies);
  }
  for (const name of lists) {
    // A list is named by its hash, so an edit shows too.
    const unchanged = ids.refine((list) => hashOf(list) === name);
    await read(`lists/${name}.json`, unchanged, "Restore it from a backup, or delete the ledger files that name it.");
  }
  return problems.length > 0 ? problems : otherDamage(screen);
}

/** The ledger's reader knows every field, but stops at the first damaged file. */
async function otherDamage(screen: ScreenFolder): Promise<Problem[]> {
  try {
    await readLedger(screen);
    return [];
  } catch (error) {
    // Any other record that the ledger's reader needs is named by its own check.
    if (error instanceof DamagedRecord && !error.where.includes(`/${screen.key("ledger")}/`)) return [];
    const message = `cannot be read: ${messageOf(error).replace(/\. Restore it from a backup\.$/, "")}`;
    return [{ kind: "damaged", path: `screens/${screen.name}/ledger`, message, next: RESTORE }];
  }
}
