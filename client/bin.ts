#!/usr/bin/env node
import { closeSync } from "node:fs";
import { isatty } from "node:tty";
import { main } from "./cli/program.js";

/** Node compiles its own modules afresh once a flag of V8 has changed, so start-up and short commands are spared. */
const SETTLED_MS = 3000;

// V8 lets the heap grow to four times what is in use. Replies are soon garbage, and collecting sooner takes no longer.
setTimeout(async () => (await import("node:v8")).setFlagsFromString("--heap-growing-percent=50"), SETTLED_MS).unref();

// Output that cannot be written must not end the process, which may have paid replies to store.
let lostOutput: Error | undefined;
process.stderr.on("error", () => {});
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  // `| head` closes the pipe, and a terminal can go away. Neither is a failure.
  if (error.code !== "EPIPE" && !process.stdout.isTTY) lostOutput ??= error;
});

// As it ends, Node restores its terminal's settings, and crashes if the terminal has gone. It skips what is closed.
const terminals = [0, 1, 2].filter(isatty);
process.on("exit", () => {
  for (const descriptor of terminals) if (!isatty(descriptor)) closeSync(descriptor);
});

await main(process.argv);

// Idle sockets and the SDK's threads would keep the process for seconds more.
await new Promise((done) => process.stdout.write("", done));
// A stream tells of its error a moment after the write.
await new Promise(setImmediate);
if (lostOutput) process.exitCode ||= 1;
const last = lostOutput ? `Error: Standard output could not be written (${lostOutput.message}).\n` : "";
await new Promise((done) => process.stderr.write(last, done));
process.exit();
