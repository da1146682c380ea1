import type { Command } from "commander";
import { action, examples, repeated } from "../flags.js";

const load = () => import("./serve.js");

export function addServe(program: Command): void {
  program
    .command("serve")
    .description("open the explorer in a browser, and offer your own documents in the API's format")
    .option("--port <n>", "0 takes any free one (default: 8080)")
    .option("--host <host>", "any but loopback needs a token (default: 127.0.0.1)")
    .option("--token <token>", "what every request must bring (default: SMART_BATCHING_TOKEN)")
    .option("--allow-origin <origin>", "a site that may embed the viewer; repeat for several", repeated)
    .option("--accept-documents", "also read documents that are sent to POST /v1/extract; needs a token")
    .option("--webhook-host <host>", "a host that senders' webhooks may go to; repeat for several", repeated)
    .option("--max-waiting <n>", "jobs that may wait before senders are told to slow down (default: 1000)")
    .option("--keep-hours <n>", "how long a job's result is kept (default: 24)")
    .addHelpText(
      "after",
      examples(
        "serve",
        "serve --port 9000 --allow-origin https://intranet.example.com",
        "serve --accept-documents --webhook-host hooks.example.com",
      ),
    )
    .action(action(async () => (await load()).serve));
}
