import { z } from "zod";
import { type Shared, sharedInFile } from "../storage/shared.js";
import type { Lake } from "./lake.js";
import type { ScreenFolder, Service } from "./screens.js";

/** Company names by id, from universe files and the knowledge graph. Null where the service has none. */
export type Names = Record<string, string | null>;

export function namesIn(lake: Lake, service: Service): Shared<Names> {
  return sharedInFile(lake.path("state", service, "names.json"), z.record(z.string(), z.string().nullable()));
}

/** How texts spell companies. It stands in for a name that has not been looked up. */
export function spellingsIn(lake: Lake, service: Service): Shared<Record<string, string>> {
  return sharedInFile(lake.path("state", service, "spellings.json"), z.record(z.string(), z.string()));
}

/** Tickers by id, from a screen's universe files. A backtest finds prices by them. */
export function tickersOf(screen: ScreenFolder): Shared<Record<string, string>> {
  return sharedInFile(screen.path("tickers.json"), z.record(z.string(), z.string()));
}

export function bestNames(lake: Lake, service: Service): { id: string; name: string }[] {
  const names = Object.entries(namesIn(lake, service).read()).filter(
    (entry): entry is [string, string] => entry[1] !== null,
  );
  return [...new Map([...Object.entries(spellingsIn(lake, service).read()), ...names])].map(([id, name]) => ({
    id,
    name,
  }));
}
