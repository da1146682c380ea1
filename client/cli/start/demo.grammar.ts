import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./demo.js");

export function addDemo(program: Command): void {
  program
    .command("demo")
    .description("search, label and report, against a simulator and a stand-in model; needs no key")
    .option("--in-process", "run without Temporal")
    .addHelpText("after", examples("demo", "demo --data /tmp/demo"))
    .action(action(async () => (await load()).demo));
}
