import { sharedInMemory } from "../basics/shared.js";
import { paceSchema } from "../paying/pace.js";
import { Pacer } from "../paying/pacer.js";
import { isWritable } from "../storage/files.js";
import type { Lake } from "./lake.js";
import type { Service } from "./screens.js";

/** The rate limit that all of a lake's processes share. */
export function pacerFor(lake: Lake, service: Service): Pacer {
  // A reader of a read-only lake can still make a free request, such as for a whole document.
  if (!lake.storage.isRemote && !isWritable(lake.location)) return new Pacer(sharedInMemory(paceSchema.parse({})));
  return new Pacer(lake.records.shared(`state/${service}/pace.json`, paceSchema));
}
