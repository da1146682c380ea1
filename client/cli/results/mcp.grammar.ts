import type { Command } from "commander";
import { action, examples } from "../flags.js";

export function addMcp(program: Command): void {
  program
    .command("mcp")
    .description("serve the lake to an agent, over standard input and output")
    .option("--max-usd <dollars>", "the most that all its plans and runs may cost together (default: it cannot spend)")
    .addHelpText("after", examples("mcp --data /srv/lake", "mcp --data /srv/lake --max-usd 20"))
    .action(action(async () => (await import("./mcp.js")).mcp));
}
