// Lets `npm run demo` and `npm test` work in a fresh clone: installs when the lock file is newer, then builds.
import { spawnSync } from "node:child_process";
import { statSync } from "node:fs";

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const stale = changedAt("node_modules/.package-lock.json") + 1000 < changedAt("package-lock.json");
// `npm ci` builds too, through the `prepare` script.
const command = stale ? "npm ci --include=dev --no-audit --no-fund" : "npm run --silent build";
process.exit(spawnSync(command, { shell: true, stdio: ["ignore", 2, 2] }).status ?? 1);
