// Lets `npm run demo` and `npm test` work in a fresh clone: installs when the lock file is newer than the install, and
// builds when the source is newer than the build.
import { spawnSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";

const SOURCE_FOLDERS = ["activities", "client", "lib", "scripts", "simulator", "web", "worker", "workflows"];
const SETTINGS = ["package.json", "tsconfig.json", "node_modules/.package-lock.json"];
/** The build writes this file last, and dates it to its own start. */
const BUILT = "dist/web/licences.txt";

const changedAt = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => process.exit(spawnSync(command, { shell: true, stdio: ["ignore", 2, 2] }).status ?? 1);

/** Folders are listed too, since a file that was removed or renamed shows only in its folder's date. */
const pathsIn = (folder) => [folder, ...readdirSync(folder, { recursive: true }).map((name) => join(folder, name))];

// `npm ci` builds too, through the `prepare` script.
if (changedAt("node_modules/.package-lock.json") + 1000 < changedAt("package-lock.json")) {
  run("npm ci --include=dev --no-audit --no-fund");
}
const builtAt = changedAt(BUILT);
if ([...SETTINGS, ...SOURCE_FOLDERS.flatMap(pathsIn)].some((path) => changedAt(path) >= builtAt)) {
  run("npm run --silent build");
}
