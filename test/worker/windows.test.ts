import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { startRun } from "../../client/runs/start.js";
import { InputError } from "../../lib/basics/errors.js";
import { runTool } from "../../lib/system/first-use.js";
import { checkServerCanRun } from "../../worker/server.js";
import { folder, scene } from "../support/scene.js";

function pretendWindows() {
  const { platform } = process;
  Object.defineProperty(process, "platform", { value: "win32" });
  onTestFinished(() => void Object.defineProperty(process, "platform", { value: platform }));
}

test("on Windows a run that needs the embedded server is refused before any request", async () => {
  const { simulator, open, settings } = await scene({ chunks: 10 });
  const context = open();
  // The lake's native lock must be loaded for the real platform.
  await context.createLake();
  pretendWindows();
  const error = await startRun(context, "run", settings()).catch((error) => error);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(/WSL.*--in-process.*TEMPORAL_ADDRESS/);
  expect(simulator.ledger().requests).toBe(0);
});

test("on Windows npm is started through the shell, with its arguments in quotes", async () => {
  const work = folder();
  const shell = join(work, "cmd.exe");
  writeFileSync(shell, '#!/bin/sh\nfor last; do :; done; printf %s "$last" >line\n', { mode: 0o755 });
  vi.stubEnv("comspec", shell);
  onTestFinished(() => void vi.unstubAllEnvs());
  pretendWindows();
  await runTool("npm", ["pack", "@a/b@1.0.0"], work, {});
  expect(readFileSync(join(work, "line"), "utf8")).toContain('npm "pack" "@a/b@1.0.0"');
});

test("on Windows a cluster may be used", () => {
  pretendWindows();
  expect(() => checkServerCanRun({ TEMPORAL_ADDRESS: "127.0.0.1:7233" })).not.toThrow();
});
