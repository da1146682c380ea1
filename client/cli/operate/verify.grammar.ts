import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./verify.js");

export function addVerify(program: Command): void {
  program
    .command("verify")
    .description("compare the tables with the ledger, and name what is off; needs no key and changes nothing")
    .argument("[name]", "one screen")
    .addHelpText("after", `${examples("verify", "verify tariffs --json")}\n\nExit status: 0 if they agree, 3 if not.`)
    .action(action(async () => (await load()).verify));
}
