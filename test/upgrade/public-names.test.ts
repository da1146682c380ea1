import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { publicNames } from "./recording/public-names.mjs";

const FOLDER = "test/fixtures/names";

test.each(readdirSync(FOLDER))("no export, type, command or flag of %s is gone", async (file) => {
  const recorded = readFileSync(`${FOLDER}/${file}`, "utf8").trim().split("\n");
  expect(recorded).toEqual(expect.arrayContaining(["export planSearch", "smart-batching run --universe"]));
  const today = new Set(await publicNames("."));
  expect(recorded.filter((name) => !today.has(name))).toEqual([]);
});
