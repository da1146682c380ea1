import { paceSchema } from "../paying/pace.js";
import { Pacer } from "../paying/pacer.js";
import type { Lake } from "./lake.js";
import type { Service } from "./screens.js";

/** The rate limit that all of a lake's processes share. */
export function pacerFor(lake: Lake, service: Service): Pacer {
  return new Pacer(lake.records.shared(`state/${service}/pace.json`, paceSchema));
}
