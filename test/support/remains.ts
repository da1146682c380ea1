// Looks for text in every file of a lake, as someone would who checks that a licence is kept.
import { readFileSync } from "node:fs";
import { Engine, parquetFiles } from "../../lib/lake/sql/engine.js";
import { Scratch } from "../../lib/storage/scratch.js";
import { filesUnder } from "./scene.js";

/** The files under these folders that hold one of the words, also inside Parquet. */
export async function filesHolding(words, ...folders) {
  const scratch = new Scratch();
  const holding = [];
  await Engine.use({ scratch, threads: 1 }, async (engine) => {
    for (const path of folders.flatMap(filesUnder)) {
      const raw = readFileSync(path, "latin1");
      const rows = raw.startsWith("PAR1") ? await engine.rows(`FROM ${parquetFiles([path])}`).catch(() => []) : [];
      const content = raw + JSON.stringify(rows);
      if (words.some((word) => content.includes(word))) holding.push(path);
    }
  });
  scratch.close();
  return holding;
}
