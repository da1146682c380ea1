import { expect, onTestFinished, test } from "vitest";
import { startRun } from "../../client/runs.js";
import { InputError } from "../../lib/input/errors.js";
import { checkServerCanRun } from "../../worker/server.js";
import { scene } from "../support/scene.js";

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

test("on Windows a cluster may be used", () => {
  pretendWindows();
  expect(() => checkServerCanRun({ TEMPORAL_ADDRESS: "127.0.0.1:7233" })).not.toThrow();
});
