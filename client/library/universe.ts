import type { Caller } from "../../lib/bigdata/caller.js";
import { sharedInMemory } from "../../lib/bigdata/shared.js";
import { readUniverse } from "../../lib/input/universe.js";
import { type Answers, companyDirectory } from "../directory.js";
import { parseSettings, type Settings } from "../settings.js";
import { warningsTo, withCaller } from "./memory.js";
import type { CallOptions, UniverseInput } from "./options.js";

const answers = sharedInMemory<Answers>({});

export async function idsOf(
  settings: Settings,
  caller: () => Caller,
  warn: (message: string) => void,
): Promise<string[]> {
  const hasKey = Boolean(settings.apiKey ?? process.env.BIGDATA_API_KEY);
  const directory = hasKey
    ? companyDirectory(
        async () => caller(),
        async () => answers,
      )
    : undefined;
  const { ids, notes, skipped } = await readUniverse(settings.universe ?? [], {
    idColumn: settings.idColumn,
    exchange: settings.exchange,
    directory,
  });
  const lost = skipped.filter(({ reason }) => !reason.startsWith("repeats"));
  for (const message of [...notes, ...lost.map(({ row, value, reason }) => `Skipped row ${row} (${value}): ${reason}`)])
    warn(message);
  return ids;
}

/** The distinct entity ids of a file or a list. Only rows without an id make requests. */
export async function resolveUniverse(
  universe: UniverseInput,
  options: Omit<CallOptions, "onProgress"> & { idColumn?: string; exchange?: string } = {},
): Promise<string[]> {
  const { signal, onWarning: _, ...rest } = options;
  const settings = parseSettings({ ...rest, universe }, String);
  return withCaller(settings, signal, (caller) => idsOf(settings, caller, warningsTo(options)));
}

/** The vendor's name for `resolveUniverse` of a file. */
export function loadUniverseFromCsv(path: string, idColumn?: string): Promise<string[]> {
  return resolveUniverse(path, { idColumn });
}
