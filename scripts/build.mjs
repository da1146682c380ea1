// Compiles the source, then bundles the web app, and the workflows so that no worker spends seconds on that.
import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, relative, resolve, sep } from "node:path";
import { bundleWorkflowCode, DefaultLogger } from "@temporalio/worker";
import { build } from "esbuild";
import { keepOnlyPublicTypes } from "./public-types.mjs";

const startedAt = new Date();
rmSync("dist", { recursive: true, force: true });
// Checking types would take as long again, and `npm run typecheck` does that.
const compiler = createRequire(import.meta.url).resolve("typescript/bin/tsc");
execFileSync(process.execPath, [compiler, "--noCheck"], { stdio: "inherit" });
chmodSync("dist/client/bin.js", 0o755);
keepOnlyPublicTypes("dist", "dist/client/library/index.d.ts");

const { code } = await bundleWorkflowCode({
  workflowsPath: resolve("dist/workflows/index.js"),
  logger: new DefaultLogger("WARN"),
});
writeFileSync("dist/workflow-bundle.js", code);

// Loading each command's grammar as a file of its own would slow down `--help`. Handlers stay where they are.
const program = "dist/client/cli/program.js";
const handlersApart = {
  name: "handlers-apart",
  setup({ onResolve }) {
    onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      const fromProgram = relative(dirname(program), resolve(resolveDir, path)).replaceAll(sep, "/");
      return kind === "dynamic-import" ? { path: `./${fromProgram}`, external: true } : undefined;
    });
  },
};
await build({
  entryPoints: [program],
  outfile: program,
  allowOverwrite: true,
  bundle: true,
  platform: "node",
  format: "esm",
  packages: "external",
  plugins: [handlersApart],
  logLevel: "error",
});

const licenceComment = (name) => `/* ${name}\n\n${readFileSync(`node_modules/${name}/LICENSE`, "utf8")}*/`;

// A small part of this library is used, and bundling it keeps the rest out of the install.
const arrowSchema = "dist/lib/backtest/tables/arrow-schema.js";
await build({
  entryPoints: [arrowSchema],
  outfile: arrowSchema,
  allowOverwrite: true,
  bundle: true,
  minify: true,
  format: "esm",
  banner: { js: ["@uwdata/flechette", "@uwdata/wk-geojson"].map(licenceComment).join("\n") },
  logLevel: "error",
});

const web = {
  bundle: true,
  minify: true,
  target: "es2022",
  outdir: "dist/web",
  legalComments: "eof",
  logLevel: "error",
};
await build({
  ...web,
  entryPoints: [{ in: "web/explorer/main.ts", out: "explorer" }, "web/explorer/explorer.css"],
  entryNames: "[name]",
});
await build({
  ...web,
  entryPoints: { viewer: "web/viewer/index.ts" },
  globalName: "BigdataDocumentViewer",
  loader: { ".css": "text" },
});
copyFileSync("web/explorer/index.html", "dist/web/index.html");
await build({ ...web, entryPoints: ["lib/backtest/charts.ts"], outdir: "dist/lib/backtest", format: "esm" });

const licences = [
  "echarts/NOTICE",
  "echarts/LICENSE",
  "echarts/licenses/LICENSE-d3",
  "zrender/LICENSE",
  "pdfjs-dist/LICENSE",
];
writeFileSync(
  "dist/web/licences.txt",
  licences.map((path) => `${path}\n\n${readFileSync(`node_modules/${path}`, "utf8")}`).join("\n\n"),
);
// `set-up.mjs` builds again only if some source has changed since this date.
utimesSync("dist/web/licences.txt", startedAt, startedAt);
