import { cpSync } from "node:fs";
import { temporaryFolder } from "./servers/process.js";

const originals = new Map();

/**
 * Gives `data` the lake that `fill` makes there. Only the first test of a name runs `fill`, and the others get a copy,
 * so they need the same world, and their simulator has billed nothing.
 */
export async function fillOnce(name, data, fill) {
  if (originals.has(name)) return cpSync(originals.get(name), data, { recursive: true, preserveTimestamps: true });
  await fill();
  const { path } = temporaryFolder();
  cpSync(data, path, { recursive: true, preserveTimestamps: true });
  originals.set(name, path);
}
