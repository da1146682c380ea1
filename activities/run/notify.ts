// One attempt to tell a screen's webhook how a run ended.

import { RunFolder } from "../../lib/lake/runs/runs.js";
import type { ScreenFolder } from "../../lib/lake/screens.js";
import { recordTold } from "../../lib/lake/told.js";
import { type Webhook, webhookFor } from "../../lib/lake/webhooks.js";
import { addressOf, variableIn } from "../../lib/notify/address.js";
import { messageFor, type News } from "../../lib/notify/message.js";
import { NotDelivered, post, signatureOf } from "../../lib/notify/webhook.js";
import { DiskFailure } from "../../lib/storage/disk.js";
import type { Notice } from "../steps.js";

export interface Sender {
  /** Where `env:NAME` and the signing secret are read. */
  env: Record<string, string | undefined>;
  signal: AbortSignal;
}

/** Says whether it sent anything. Throws `NotDelivered`. */
export async function sendNotice(screen: ScreenFolder, notice: Notice, sender: Sender): Promise<boolean> {
  const { runId, nominalTime, error = "Unknown error" } = notice;
  const folder = runId === undefined ? undefined : new RunFolder(screen, runId);
  // The run's record may be the very thing that has failed.
  const run = await folder?.read().catch((cause: unknown) => {
    if (notice.error === undefined) throw cause;
  });
  const report = run?.report;
  const webhook = await webhookFor(screen, report);
  if (!webhook) return false;
  const id = `${screen.name}/${runId ?? nominalTime}`;
  if (!folder || !report) {
    await deliver(webhook, `${id}/no-report`, { screen: screen.name, error, runId, nominalTime }, sender);
    return true;
  }
  // Several may close one run: its workflow, `cancel`, the next night, or two commands that execute it in process.
  let wasSent = false;
  const sendOnce = async (): Promise<void> => {
    if (wasSent || (await screen.records.has(folder.key("notified.json")))) return;
    await deliver(webhook, id, { screen: screen.name, report }, sender);
    wasSent = true;
  };
  try {
    await screen.lake.locked(folder.key("notify.lock"), async () => {
      await sendOnce();
      if (!wasSent) return;
      await recordTold(screen, report);
      await screen.records.write(folder.key("notified.json"), new Date());
    });
  } catch (failure) {
    if (!(failure instanceof DiskFailure)) throw failure;
    // The disk may be the very news, so it is told without a lock or a record.
    await sendOnce();
  }
  return wasSent;
}

async function deliver({ target }: Webhook, id: string, news: News, { env, signal }: Sender): Promise<void> {
  const url = addressOf(target, env);
  if (!url) throw lackOfAddress(target);
  const secret = env.SMART_BATCHING_NOTIFY_SECRET || undefined;
  const sign = (body: string): Record<string, string> => (secret ? signatureOf(body, secret) : {});
  await post(url, { id, message: messageFor(news, url.hostname), sign, givenAs: "--notify", signal });
}

/** Not final: another worker may have the variable, or someone may set it. */
function lackOfAddress(target: string): NotDelivered {
  const variable = variableIn(target);
  if (variable) return new NotDelivered(`${variable} holds no http or https address. Set it where the worker runs`);
  return new NotDelivered("The screen's notify.json is damaged. Give --notify again");
}
