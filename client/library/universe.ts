import { sharedInMemory } from "../../lib/basics/shared.js";
import { readUniverse, type Universe } from "../../lib/input/companies/universe.js";
import type { Caller } from "../../lib/paying/caller.js";
import { type Answers, companyDirectory } from "../directory.js";
import { limitsOf, parseSettings, type Settings } from "../options/settings.js";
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
  const universe = await readUniverse(settings.universe ?? [], {
    idColumn: settings.idColumn,
    exchange: settings.exchange,
    directory,
  });
  return idsAfterWarnings(universe, warn);
}

function idsAfterWarnings({ ids, notes, skipped }: Universe, warn: (message: string) => void): string[] {
  const lost = skipped.filter(({ reason }) => !reason.startsWith("repeats"));
  for (const message of [...notes, ...lost.map(({ row, value, reason }) => `Skipped row ${row} (${value}): ${reason}`)])
    warn(message);
  return ids;
}

async function ownIdsOf(settings: Settings, warn: (message: string) => void): Promise<string[]> {
  const [{ Context }, { loadUniverse }] = await Promise.all([import("../context.js"), import("../runs/prepare.js")]);
  const context = new Context(settings, "local");
  try {
    const universe = await loadUniverse(context, settings.universe ?? [], settings, limitsOf(settings, context.env));
    return idsAfterWarnings(universe, warn);
  } finally {
    await context.close();
  }
}

/**
 * The distinct entity ids of a file or a list. Only rows without an id make requests.
 * With `local`, they are the ids that the documents in `data` have for these names or tickers.
 */
export async function resolveUniverse(
  universe: UniverseInput,
  options: Omit<CallOptions, "onProgress"> & {
    idColumn?: string;
    exchange?: string;
    local?: boolean;
    data?: string;
  } = {},
): Promise<string[]> {
  const { signal, onWarning: _, ...rest } = options;
  const settings = parseSettings({ ...rest, universe }, String);
  if (settings.local) return ownIdsOf(settings, warningsTo(options));
  return withCaller(settings, signal, (caller) => idsOf(settings, caller, warningsTo(options)));
}

/** The vendor's name for `resolveUniverse` of a file. */
export function loadUniverseFromCsv(path: string, idColumn?: string): Promise<string[]> {
  return resolveUniverse(path, { idColumn });
}
