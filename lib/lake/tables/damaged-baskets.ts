// The `baskets` table only lists past searches, so damage to it is no reason for a run to fail.
import { randomId } from "../../storage/files.js";
import type { ScreenFolder } from "../screens.js";
import { removeFile } from "../sql/local-files.js";
import { isReadable } from "./month-checks.js";
import { partKey, partNames, partPath } from "./parts.js";
import { withEngine } from "./publish.js";

/** Reads every file, so it is for after a failure. Returns what it did, in sentences. */
export function setAsideDamagedBaskets(screen: ScreenFolder): Promise<string[]> {
  const { lake } = screen;
  return lake.locked(screen.key("publish.lock"), () =>
    withEngine(screen, async (engine) => {
      const notes: string[] = [];
      for (const part of await partNames(screen, "baskets")) {
        const path = await partPath(engine, screen, "baskets", part);
        if (!path || (await isReadable(engine, "baskets", path))) continue;
        const key = partKey(screen, "baskets", part);
        const aside = screen.key("damaged", `baskets-${part}-${randomId(3)}.damaged`);
        await lake.files.put(engine.scratch.copy(path), aside);
        await removeFile(engine, lake, key);
        notes.push(`${key} could not be read, and was moved to ${lake.where(aside)}. It only listed past searches.`);
      }
      return notes;
    }),
  );
}
