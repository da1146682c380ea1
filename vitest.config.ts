import { accessSync, constants, readFileSync, statfsSync } from "node:fs";
import { relative, resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";

const SOURCE = /^(activities|client|lib|simulator|web\/server|worker|workflows)\//;
const SLOW = /promise|crashes|operations/;

/** A slow file that began last would leave the other workers idle. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const isSlow = ({ moduleId }: TestSpecification): number => Number(SLOW.test(relative(".", moduleId)));
    return (await super.sort(files)).sort((a, b) => isSlow(b) - isSlow(a));
  }
}

/** Lakes flush every record, which on a disk is a quarter of the tests' time. */
function folderInMemory(folder = "/dev/shm"): string | undefined {
  try {
    accessSync(folder, constants.W_OK);
    const { bavail, bsize } = statfsSync(folder);
    const runsPrograms = !new RegExp(` ${folder} .*noexec`).test(readFileSync("/proc/mounts", "utf8"));
    return runsPrograms && bavail * bsize > 4 * 2 ** 30 ? folder : undefined;
  } catch {
    return undefined;
  }
}

const scratch = process.env.TMPDIR ?? folderInMemory();
if (scratch) process.env.TMPDIR = scratch;

export default defineConfig({
  plugins: [
    {
      // Tests get the built code, which Node loads by itself in a fifth of the time that Vite takes.
      name: "built-code",
      enforce: "pre",
      resolveId(name, importer) {
        const path = importer && name.startsWith(".") ? relative(".", resolve(importer, "..", name)) : "";
        return SOURCE.test(path) ? resolve("dist", path) : undefined;
      },
    },
  ],
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/servers/global-setup.ts",
    server: { deps: { external: [/\/dist\//] } },
    sequence: { sequencer: SlowFirst },
    testTimeout: 240_000,
    hookTimeout: 120_000,
    maxWorkers: 3,
  },
});
