// Checks the files in which a screen keeps its question, its ledger and its lists of companies.
import { existsSync } from "node:fs";
import { z } from "zod";
import { codeOf, messageOf } from "../input/errors.js";
import { hashOf, listNames, readJson } from "../storage/files.js";
import { readLedger } from "./ledger.js";
import { ids } from "./records.js";
import { type ScreenFolder, screenSchema } from "./screens.js";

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

export function checkRecords(screen: ScreenFolder): Problem[] {
  const problems: Problem[] = [];
  const report = (kind: "missing" | "damaged", name: string, next: string): void => {
    problems.push({ kind, path: `screens/${screen.name}/${name}`, message: `is ${kind}`, next });
  };
  const read = <T>(name: string, schema: z.ZodType<T>, next: string): T | undefined => {
    try {
      if (!existsSync(screen.path(name))) report("missing", name, next);
      return readJson(screen.path(name), schema);
    } catch (error) {
      if (codeOf(error)) throw error;
      report("damaged", name, next);
      return undefined;
    }
  };

  const defineAgain =
    "Restore it from a backup, or delete what is left of it and give the screen's `run` command again.";
  const saved = read("screen.json", screenSchema, defineAgain);
  if (saved) read("companies.json", ids, RESTORE);
  const lists = new Set(saved ? [saved.universe] : []);
  for (const name of listNames(screen.path("ledger"))) {
    const next = "Restore it from a backup, or delete it: a run then fetches its days again.";
    const { cells = [], baselines = [] } = read(`ledger/${name}`, referrer, next) ?? {};
    for (const { companies } of [...cells, ...baselines]) lists.add(companies);
  }
  for (const name of lists) {
    // A list is named by its hash, so an edit shows too.
    const unchanged = ids.refine((list) => hashOf(list) === name);
    read(`lists/${name}.json`, unchanged, "Restore it from a backup, or delete the ledger files that name it.");
  }
  return problems.length > 0 ? problems : otherDamage(screen);
}

/** The ledger's reader knows every field, but stops at the first damaged file. */
function otherDamage(screen: ScreenFolder): Problem[] {
  try {
    readLedger(screen);
    return [];
  } catch (error) {
    const message = `cannot be read: ${messageOf(error).replace(/\. Restore it from a backup\.$/, "")}`;
    return [{ kind: "damaged", path: `screens/${screen.name}/ledger`, message, next: RESTORE }];
  }
}
