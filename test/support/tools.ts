import { spawnSync } from "node:child_process";
import { test } from "vitest";

/** `test`, for what needs a program. Without the program it is skipped on a developer's machine, and fails in CI. */
export function testWith(program) {
  if (spawnSync(program, ["--version"]).status === 0) return test;
  if (!process.env.CI) return test.skip;
  return (name) =>
    test(name, () => {
      throw new Error(`This test needs ${program}, which is not on PATH. Install it, as .ci/run does.`);
    });
}
