import { accessSync, constants, readFileSync, statfsSync } from "node:fs";
import { relative, resolve } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer, parseCLI, type TestSpecification } from "vitest/node";

const SOURCE = /^(activities|client|lib|simulator|web\/server|worker|workflows)\//;

/** Left out of `npm test`, unless one is named. They start in this order, so the longest come first. */
const SLOW = [
  "test/runs/promise.test.ts",
  "test/runs/screen.test.ts",
  "test/runs/service.test.ts",
  "test/runs/crashes.test.ts",
  "test/runs/operations.test.ts",
  "test/labels/label.test.ts",
  "test/runs/question.test.ts",
  "test/runs/replies.test.ts",
  "test/runs/dollars.test.ts",
  "test/runs/changes.test.ts",
  "test/runs/late.test.ts",
  "test/bigdata/changes.test.ts",
  "test/nights/drop.test.ts",
  "test/nights/",
  "test/lake/tables.test.ts",
  "test/runs/budget.test.ts",
  "test/worker/operator.test.ts",
  "test/real-programs/",
  "test/lake/damage.test.ts",
  "test/lake/read-only.test.ts",
  "test/worker/cluster.test.ts",
  "test/worker/embedded.test.ts",
  "test/backtest/signal.test.ts",
  "test/worker/notify.test.ts",
  "test/server/jobs.test.ts",
  "test/mcp/mcp.test.ts",
  "test/storage/machines.test.ts",
  "test/storage/copy-command.test.ts",
  "test/storage/cloud-faults.test.ts",
  "test/corpus/commands.test.ts",
  "test/corpus/meaning.test.ts",
  "test/corpus/code.test.ts",
  "test/library/package.test.ts",
  "test/planning/strategies.test.ts",
];
const EVERY_TEST = "test/**/*.test.ts";

/** `--mode slow` and `--mode all` choose those sets. A name is looked for among all files. */
function filesFor(mode: string): { include: string[]; exclude: string[] } {
  const slow = SLOW.map((path) => (path.endsWith("/") ? `${path}**/*.test.ts` : path));
  if (mode === "slow") return { include: slow, exclude: [] };
  const { filter: names } = parseCLI(["vitest", ...process.argv.slice(2)]);
  return { include: [EVERY_TEST], exclude: mode === "all" || names.length > 0 ? [] : slow };
}

/** A slow file that began last would leave the other workers idle. */
class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const placeOf = ({ moduleId }: TestSpecification): number => {
      const place = SLOW.findIndex((path) => relative(".", moduleId).startsWith(path));
      return place < 0 ? SLOW.length : place;
    };
    return (await super.sort(files)).sort((a, b) => placeOf(a) - placeOf(b));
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

// From Node 22 on, a process takes the compiled modules of those before it.
process.env.NODE_COMPILE_CACHE ??= resolve("node_modules/.cache/compiled");

export default defineConfig(({ mode }) => ({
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
    ...filesFor(mode),
    globalSetup: "test/support/servers/global-setup.ts",
    server: { deps: { external: [/\/dist\//] } },
    // Files share their process, so that the product, DuckDB and Temporal's SDK are loaded once for many of them.
    isolate: false,
    setupFiles: "test/support/each-file.ts",
    unstubEnvs: true,
    restoreMocks: true,
    // Replies are soon garbage, and with more room for new objects V8 collects them less often.
    execArgv: ["--max-semi-space-size=64"],
    sequence: { sequencer: SlowFirst },
    testTimeout: 240_000,
    hookTimeout: 120_000,
    maxWorkers: 3,
  },
}));
