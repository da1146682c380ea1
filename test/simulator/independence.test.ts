import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

// A bill that came from the product's own arithmetic would agree with any mistake in it.
test("the simulators import none of the product's billing", () => {
  const files = readdirSync("simulator", { recursive: true }).filter((name) => name.endsWith(".ts"));
  expect(files).toContain("tariff.ts");
  const billing = /from "[^"]*lib\/(paying\/|models\/model\.js)/;
  expect(files.filter((name) => billing.test(readFileSync(`simulator/${name}`, "utf8")))).toEqual([]);
});
