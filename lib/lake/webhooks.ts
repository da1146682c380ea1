// Where a screen's notifications go. The address is a secret, so it is in this record and in no other.

import { z } from "zod";
import { ignoreDamage } from "../storage/json.js";
import { NOT_DROPPED } from "./runs/dropped.js";
import type { Report } from "./runs/report.js";
import type { ScreenFolder } from "./screens.js";
import { isOldNews } from "./told.js";

const webhookSchema = z.object({
  /** An address, or `env:NAME`. */
  target: z.string(),
  on: z.enum(["problems", "always"]),
});

export type Webhook = z.infer<typeof webhookSchema>;

const keyOf = (screen: ScreenFolder): string => screen.key("notify.json");

export async function readWebhook(screen: ScreenFolder): Promise<Webhook | undefined> {
  // The error about a damaged record may quote it.
  const webhook = await screen.records.read(keyOf(screen), webhookSchema).catch(ignoreDamage);
  if (webhook || !(await screen.records.has(keyOf(screen)))) return webhook;
  // A damaged record must not pass for none. This target is no address, so each notification fails and says so.
  return { target: "", on: "problems" };
}

/** Without a webhook, removes the saved one. */
export function saveWebhook(screen: ScreenFolder, webhook: Webhook | undefined): Promise<void> {
  return webhook ? screen.records.write(keyOf(screen), webhook) : screen.records.remove(keyOf(screen));
}

/** The webhook that is to hear of this run, if any. A run without a report has failed. */
export async function webhookFor(screen: ScreenFolder, report: Report | undefined): Promise<Webhook | undefined> {
  const webhook = await readWebhook(screen);
  if (!webhook || !report || webhook.on === "always") return webhook;
  if (report.warnings.some((warning) => warning.startsWith(NOT_DROPPED))) return webhook;
  return report.status === "complete" || (await isOldNews(screen, report)) ? undefined : webhook;
}
