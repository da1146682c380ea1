import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./copy.js");

export function addCopy(program: Command): void {
  program
    .command("copy")
    .description("copy the whole lake between a folder and S3, and verify it; the same command again resumes")
    .requiredOption("--to <data>", "an empty folder, or s3://BUCKET/PREFIX")
    .addHelpText("after", examples("copy --to s3://research/lake", "copy --data s3://research/lake --to ./snapshot"))
    .action(action(async () => (await load()).copy));
}
