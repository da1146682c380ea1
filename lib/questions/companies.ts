// Which entities of a screen's chunks are companies, and what they are called, for masking.

import { readManifest } from "../corpus/store.js";
import { type Company, taggerFor } from "../corpus/tagger.js";
import type { Pair } from "../lake/answers/pairs.js";
import { bestNames } from "../lake/names.js";
import { profilesOf } from "../lake/profiles.js";
import type { ScreenFolder } from "../lake/screens.js";
import type { Caller } from "../paying/caller.js";
import type { Companies } from "./labels/spans.js";

/** `caller` reaches the knowledge graph, if there is a key. An entity is hidden unless that says it is no company. */
export async function companiesIn(
  screen: ScreenFolder,
  chunks: readonly Pick<Pair, "detections">[],
  caller: Caller | undefined,
): Promise<Companies> {
  const { lake } = screen;
  const { service } = await screen.require();
  const { set: universe } = await screen.companies();
  const ids = new Set(universe);
  for (const { detections } of chunks) for (const { id } of detections ?? []) if (id) ids.add(id);
  const profiles = await profilesOf(lake, service, ids, caller);
  const isHidden = (id: string): boolean => universe.has(id) || /^comp/i.test(profiles[id]?.category ?? "companies");

  const ingested = service === "local" ? (await readManifest(lake)).companies : [];
  const lookedUp = [...ids].filter(isHidden).map((id) => ({ id, name: profiles[id]?.name ?? undefined }));
  // The later names win. The service's are the same for every screen, and so are the questions that they shape.
  const named: Company[] = [...(await bestNames(screen)), ...ingested, ...lookedUp].filter(({ name }) => name);
  const names = new Map(named.map(({ id, name }) => [id, name]));
  return { isHidden, nameOf: (id) => names.get(id), tag: taggerFor(named) };
}
