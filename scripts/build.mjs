// Compiles the source, then bundles the workflows so that a worker does not spend seconds on it at every start.
import { execFileSync } from "node:child_process";
import { chmodSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { bundleWorkflowCode, DefaultLogger } from "@temporalio/worker";

rmSync("dist", { recursive: true, force: true });
execFileSync(process.execPath, [createRequire(import.meta.url).resolve("typescript/bin/tsc")], { stdio: "inherit" });
chmodSync("dist/client/bin.js", 0o755);

const { code } = await bundleWorkflowCode({
  workflowsPath: resolve("dist/workflows/index.js"),
  logger: new DefaultLogger("WARN"),
});
writeFileSync("dist/workflow-bundle.js", code);
