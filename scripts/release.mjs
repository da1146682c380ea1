// Makes a release in this checkout: node scripts/release.mjs VERSION. It publishes nothing and pushes nothing.
import { execFileSync, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const version = process.argv[2] ?? "";
const tag = `v${version}`;

const git = (...args) => execFileSync("git", args, { encoding: "utf8" }).trim();

function stop(message) {
  console.error(message);
  process.exit(1);
}

function run(command, ...args) {
  const { status } = spawnSync(command, args, { stdio: "inherit", env: { ...process.env, CI: "true" } });
  if (status === 0) return;
  stop(`"${[command, ...args].join(" ")}" failed, and nothing is tagged. "git status" shows what to undo.`);
}

function checkReady() {
  if (!/^\d+\.\d+\.\d+$/.test(version)) stop("Give the version, such as: node scripts/release.mjs 1.2.3");
  if (git("status", "--porcelain")) stop("The tree has changes. Commit or remove them first.");
  if (git("tag", "--list", tag)) stop(`${tag} is released already. Give the next version.`);
  const newest = /^## (.*)$/m.exec(readFileSync("CHANGELOG.md", "utf8"))?.[1];
  if (newest !== version) stop(`Begin CHANGELOG.md with "## ${version}", and say what a user gains or must do.`);
}

/** The image's tag has the version so that Compose builds it again after an upgrade. */
function setVersion() {
  run("npm", "version", version, "--no-git-tag-version", "--allow-same-version");
  const compose = readFileSync("docker-compose.yml", "utf8");
  writeFileSync("docker-compose.yml", compose.replace(/(?<=image: smart-batching:)\S+/, version));
}

/** Later releases are tested against these, so this one must pass with them first. */
function recordFixtures() {
  run("node", "test/upgrade/record.mjs", ".", version);
  run("npx", "vitest", "run", "test/upgrade", "test/worker/replay.test.ts");
}

checkReady();
setVersion();
run(".ci/run");
recordFixtures();
run("npm", "pack");
run("git", "add", "package.json", "package-lock.json", "docker-compose.yml", "test/fixtures", "test/histories");
run("git", "commit", "--message", `Release ${version}`);
run("git", "tag", "--annotate", tag, "--message", `Release ${version}`);
console.log(`Tagged ${tag}, and packed smart-batching-${version}.tgz. Pushing and publishing are left to you.`);
