import type { ScreenFolder } from "../lake/screens.js";
import { Engine } from "../lake/sql/engine.js";
import { withTables } from "../lake/sql/read.js";
import { Scratch } from "../storage/scratch.js";

export interface Workspace {
  engine: Engine;
  /** A folder that is removed afterwards. */
  scratch: string;
}

/** An engine that spills to disk past 1 GB, with the screen's `chunk_entities` if there is a screen. */
export async function inWorkspace<T>(
  screen: ScreenFolder | undefined,
  work: (workspace: Workspace) => Promise<T>,
): Promise<T> {
  const scratch = new Scratch();
  const use = async (engine: Engine): Promise<T> => {
    await engine.run("SET memory_limit = '1GB'");
    return work({ engine, scratch: scratch.folder() });
  };
  try {
    return await (screen
      ? withTables(screen.lake, { screen: screen.name, tables: ["chunk_entities"] }, use)
      : Engine.use({ scratch }, use));
  } finally {
    scratch.close();
  }
}
