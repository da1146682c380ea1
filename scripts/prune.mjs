// For an image: removes what this platform never runs from the node_modules of the current folder, after
// `npm prune --omit=dev`. The product cannot be built from what is left.
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createRequire } from "node:module";
import { join, posix, resolve } from "node:path";

/** Temporal's worker loads these only to bundle workflows, and ours come bundled. */
const BUILD_TOOLS = ["webpack", "@swc/core", "swc-loader", "source-map-loader", "memfs", "unionfs"];
/** Only the legacy build is imported. */
const UNUSED_FOLDERS = ["pdfjs-dist/build", "pdfjs-dist/web", "@temporalio/core-bridge/sdk-core"];

if (existsSync("node_modules/typescript"))
  throw new Error("Give `npm prune --omit=dev` first, in a copy for an image.");

const remove = (path) => rmSync(path, { recursive: true, force: true });
const { packages } = JSON.parse(readFileSync("package-lock.json", "utf8"));

/** Where Node finds a package from another's folder. */
function folderOf(name, from) {
  const folder = posix.join(from, "node_modules", name);
  if (packages[folder]) return folder;
  return from === "." ? undefined : folderOf(name, posix.dirname(from));
}

function neededPackages() {
  const needed = new Set([""]);
  // A set's loop also visits what is added on the way.
  for (const folder of needed) {
    const { dependencies, optionalDependencies, peerDependencies } = packages[folder];
    for (const name of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
      const found = folderOf(name, folder || ".");
      if (found && !BUILD_TOOLS.includes(name)) needed.add(found);
    }
  }
  return needed;
}

const needed = neededPackages();
// npm installs the binaries for musl beside those for glibc, unless the lock file tells them apart.
const usesGlibc = Boolean(process.report.getReport().header.glibcVersionRuntime);
for (const folder of Object.keys(packages)) {
  if (!needed.has(folder) || (usesGlibc && folder.endsWith("-musl"))) remove(folder);
}
for (const folder of UNUSED_FOLDERS) remove(join("node_modules", folder));

const bridge = resolve("node_modules/@temporalio/core-bridge");
const ownTarget = createRequire(import.meta.url)(join(bridge, "common.js")).getPrebuiltTargetName();
for (const target of readdirSync(join(bridge, "releases"))) {
  if (target !== ownTarget) remove(join(bridge, "releases", target));
}
