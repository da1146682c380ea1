// Records a release for later ones to open: a lake, its workflows' histories, and the names that programs use.
// Only the release's own code writes them, since a fixture made by newer code proves nothing.
// Usage, with this folder and the release's both built: node test/upgrade/record.mjs RELEASE_FOLDER NAME
import { existsSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { publicNames } from "./recording/public-names.mjs";
import { openStage } from "./recording/stage.mjs";
import { playStory } from "./recording/story.mjs";

const [release, name] = process.argv.slice(2);
if (!name) throw new Error("Give the folder of a built release, and a name for its fixtures.");
const lakePath = `test/fixtures/lakes/${name}.zip`;
if (existsSync(lakePath)) throw new Error(`${lakePath} exists. A release is recorded only once.`);

const stage = await openStage(release);
try {
  const notes = await playStory(stage);
  const { histories, schedules } = await stage.readTemporal();
  const status = await stage.command(["status"]);
  const files = { ...stage.readFiles(), "recorded.json": Buffer.from(JSON.stringify({ ...notes, schedules, status })) };

  writeFileSync(lakePath, zipSync(files, { level: 9 }));
  writeFileSync(`test/histories/${name}.json.gz`, gzipSync(JSON.stringify(histories), { level: 9 }));
  writeFileSync(`test/fixtures/names/${name}.txt`, `${(await publicNames(release)).join("\n")}\n`);
  // Last, so that what was written can be looked into.
  for (const [path, content] of Object.entries(files)) stage.refusePrivate(path, content);
} finally {
  await stage.close();
}
