import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readLedger } from "../../lib/lake/runs/ledger.js";
import { runsOf } from "../../lib/lake/runs/runs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { scene } from "../support/scene.js";

test("a worker that has read a record before sees it changed, damaged or deleted at once", async () => {
  const world = await scene({ companies: 5, chunks: 40 });
  await world.run();
  const screen = new ScreenFolder(await world.open().openLake(), "test");
  const firstIn = (name) => {
    const folder = join(world.data, "screens/test", name);
    return join(folder, readdirSync(folder)[0]);
  };
  const kinds = [
    { read: readLedger, path: firstIn("ledger"), field: "runId" },
    { read: runsOf, path: join(firstIn("runs"), "run.json"), field: "key" },
  ];
  for (const { read, path, field } of kinds) {
    const [before] = await read(screen);
    expect((await read(screen))[0]).toBe(before);
    const changed = "x".repeat(before[field].length);
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, "utf8")), [field]: changed }));
    expect((await read(screen))[0][field]).toBe(changed);
    writeFileSync(path, "{");
    // No row depends on a run's record, so a damaged one is only left out.
    if (read === runsOf) expect(await read(screen)).toEqual([]);
    else await expect(read(screen)).rejects.toThrow(`${path} is damaged`);
    rmSync(path);
    expect(await read(screen)).toEqual([]);
  }
});
