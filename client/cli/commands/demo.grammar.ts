import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./demo.js");

export function addDemo(program: Command): void {
  program
    .command("demo")
    .description("run a whole screen against a simulator; needs no key")
    .option("--in-process", "run without Temporal")
    .addHelpText("after", examples("demo", "demo --data /tmp/demo"))
    .action(action(async () => (await load()).demo));
}
