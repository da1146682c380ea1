#!/usr/bin/env node
import { main } from "./cli/program.js";

/** Node compiles its own modules afresh once a flag of V8 has changed, so start-up and short commands are spared. */
const SETTLED_MS = 3000;

// V8 lets the heap grow to four times what is in use. Replies are soon garbage, and collecting sooner takes no longer.
setTimeout(async () => (await import("node:v8")).setFlagsFromString("--heap-growing-percent=50"), SETTLED_MS).unref();

// `| head` closes the pipe, which is no failure.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
});

await main(process.argv);

// Idle sockets and the SDK's threads would keep the process for seconds more.
await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write("", done))));
process.exit();
