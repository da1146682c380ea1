// What the knowledge graph knows of entities. Look-ups are free, and each id is looked up once for the lake.

import { inGroupsOf } from "../basics/lists.js";
import { callPatiently } from "../bigdata/lookup.js";
import type { Caller } from "../paying/caller.js";
import { ApiError } from "../paying/errors.js";
import { MAX_NAMES } from "../planning/limits.js";
import type { Lake } from "./lake.js";
import { type Profiles, profilesIn } from "./names.js";
import type { Service } from "./screens.js";

const LOOK_UPS_AT_ONCE = 8;

/**
 * All that the lake knows, after looking up what it lacks of `ids`. Without a caller, and once the service has failed,
 * nothing more is looked up, and the other ids stay absent.
 */
export async function profilesOf(
  lake: Lake,
  service: Service,
  ids: Iterable<string>,
  caller: Caller | undefined,
): Promise<Profiles> {
  const stored = profilesIn(lake, service);
  const known = await stored.read();
  const groups = inGroupsOf(
    [...new Set(ids)].filter((id) => known[id] === undefined),
    MAX_NAMES,
  );
  if (!caller || groups.length === 0) return known;

  const found: Profiles = {};
  const lookUpRest = async (): Promise<void> => {
    for (let group = groups.pop(); group; group = groups.pop()) {
      const asked = group;
      const reply = await callPatiently(caller, {
        endpoint: "entities",
        price: {},
        send: (api) => api.profiles(asked),
      });
      for (const id of asked) found[id] = reply[id] ?? null;
    }
  };
  const stopAll = (error: unknown): unknown => {
    groups.length = 0;
    return error instanceof ApiError ? undefined : error;
  };
  const errors = await Promise.all(Array.from({ length: LOOK_UPS_AT_ONCE }, () => lookUpRest().catch(stopAll)));
  await stored.update((profiles) => void Object.assign(profiles, found));
  const error = errors.find(Boolean);
  if (error) throw error;
  return { ...known, ...found };
}
