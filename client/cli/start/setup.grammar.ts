import { Argument, type Command } from "commander";
import { action, examples } from "../flags.js";

export function addSetup(program: Command): void {
  program
    .command("setup")
    .description("fetch now what would come at first use, for an image or a closed network")
    .addArgument(new Argument("[part...]", "default: all").choices(["temporal", "embeddings", "grammars"]))
    .addHelpText("after", examples("setup", "setup embeddings"))
    .action(action(async () => (await import("./setup.js")).setup));
}
