import type { Command } from "commander";
import { action, examples } from "../flags.js";

const load = () => import("./worker.js");

export function addWorker(program: Command): void {
  program
    .command("worker")
    .description("serve schedules and detached runs; hosts the embedded server where there is no cluster")
    .option("--log-format <format>", "text or json (default: text)")
    .option("--metrics <[host:]port>", "offer Prometheus metrics at /metrics (default host: 127.0.0.1)")
    .option("--ui [port]", "serve Temporal's UI from the embedded server, on loopback (default port: 8233)")
    .addHelpText("after", examples("worker", "worker --ui", "worker --log-format json --metrics 9464"))
    .action(action(async () => (await load()).worker));
}
