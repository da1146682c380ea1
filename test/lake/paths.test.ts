import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { scene } from "../support/scene.js";

test("any path can hold a lake, and nothing is written beside it", async () => {
  const { simulator, cli, runArgs, cwd } = await scene({ chunks: 50 });
  const name = `C# 100% a%20b?x=1&y [old]* {a,b} it's "é" $HOME a\\b`;
  mkdirSync(join(cwd, "lakes"));
  const env = { SMART_BATCHING_DATA: join("lakes", name, "data") };
  const run = await cli(runArgs(), env);
  expect(run.json.status).toBe("complete");
  const count = await cli(["query", "SELECT count(*) AS n FROM chunks", "--json"], env);
  expect(count.json).toEqual([{ n: simulator.truth({}).length }]);
  expect((await cli(["verify"], env)).code).toBe(0);
  expect(readdirSync(join(cwd, "lakes"))).toEqual([name]);
  expect(readdirSync(join(cwd, env.SMART_BATCHING_DATA, "temporal")).join()).toMatch(/\.db(,|$)/);
});
