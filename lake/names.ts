import { z } from "zod";
import type { Lake } from "./lake.js";
import type { Service } from "./screens.js";
import { type Shared, sharedInFile } from "./shared.js";

/** Company names by id, from universe files and the knowledge graph. Null where the service has none. */
export type Names = Record<string, string | null>;

export function namesIn(lake: Lake, service: Service): Shared<Names> {
  return sharedInFile(lake.path("state", service, "names.json"), z.record(z.string(), z.string().nullable()));
}
