// Test files share their process, so each puts back what the next one expects to find as new.
import { createRequire } from "node:module";
import { afterAll } from "vitest";

const require = createRequire(import.meta.url);
const before = { ...process.env };

// The product hands some settings to its libraries through `process.env`.
afterAll(() => {
  for (const name of Object.keys(process.env)) if (!(name in before)) delete process.env[name];
  Object.assign(process.env, before);
});

// Temporal's SDK numbers the task queues of its replays, and the test of replays counts on their starting at 0.
afterAll(() => {
  const sdk = require.cache[require.resolve("@temporalio/worker")]?.exports;
  if (sdk) sdk.Worker.replayWorkerCount = 0;
});
