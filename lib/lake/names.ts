import { z } from "zod";
import type { Shared } from "../basics/shared.js";
import { type Profile, profileSchema } from "../bigdata/schemas.js";
import type { Lake } from "./lake.js";
import type { ScreenFolder, Service } from "./screens.js";

/** Company names by id, from universe files and the knowledge graph. Null where the service has none. */
export type Names = Record<string, string | null>;

export function namesIn(lake: Lake, service: Service): Shared<Names> {
  return lake.records.cache(`state/${service}/names.json`, z.record(z.string(), z.string().nullable()));
}

/** How texts spell companies. It stands in for a name that has not been looked up. */
export function spellingsIn(lake: Lake, service: Service): Shared<Record<string, string>> {
  return lake.records.shared(`state/${service}/spellings.json`, z.record(z.string(), z.string()));
}

/** By id. Null for one that the service does not know. */
export type Profiles = Record<string, Profile | null>;

export function profilesIn(lake: Lake, service: Service): Shared<Profiles> {
  return lake.records.cache(`state/${service}/profiles.json`, z.record(z.string(), profileSchema.nullable()));
}

/** The ids of the corpus's companies, by ISINs and the other codes that lists gave for them. */
export function codesIn(lake: Lake): Shared<Record<string, string>> {
  return lake.records.shared("state/local/codes.json", z.record(z.string(), z.string()));
}

/** Tickers by id, from a screen's universe files. A backtest finds prices by them. */
export function tickersOf(screen: ScreenFolder): Shared<Record<string, string>> {
  return screen.lake.records.shared(screen.key("tickers.json"), z.record(z.string(), z.string()));
}

export async function bestNames(screen: ScreenFolder): Promise<{ id: string; name: string }[]> {
  const { lake } = screen;
  const { service } = await screen.require();
  const names = Object.entries(await namesIn(lake, service).read()).filter(
    (entry): entry is [string, string] => entry[1] !== null,
  );
  return [...new Map([...Object.entries(await spellingsIn(lake, service).read()), ...names])].map(([id, name]) => ({
    id,
    name,
  }));
}
