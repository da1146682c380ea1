// The client's side of `--notify`: saving it with a screen, and seeing a run's notification off.

import type { Notice } from "../../activities/steps.js";
import { InputError, messageOf } from "../../lib/basics/errors.js";
import type { RunFolder } from "../../lib/lake/runs/runs.js";
import { ScreenFolder } from "../../lib/lake/screens.js";
import { readWebhook, saveWebhook, webhookFor } from "../../lib/lake/webhooks.js";
import { addressOf, variableIn } from "../../lib/notify/address.js";
import { NotDelivered } from "../../lib/notify/webhook.js";
import { briefly, keepTrying } from "../../lib/paying/retry.js";
import { taskQueueOf } from "../../worker/queues.js";
import { notificationId } from "../../workflows/ids.js";
import type { Context } from "../context.js";
import { keylessSteps } from "../durable.js";
import type { Settings } from "../options/settings.js";

/** The longest that a webhook may delay a command. */
const PATIENCE_MS = 8000;
const ATTEMPTS = 4;

export type NotifySettings = Pick<Settings, "notify" | "notifyOn">;

/** Refuses what could never be sent. `sendsHere` says that this process, and no worker elsewhere, will send it. */
export async function checkNotify(
  context: Context,
  name: string,
  { notify, notifyOn }: NotifySettings,
  sendsHere: boolean,
): Promise<void> {
  const lake = await context.findLake();
  const hasWebhook = notify ?? (lake && (await readWebhook(new ScreenFolder(lake, name))));
  if (notifyOn && !hasWebhook) throw new InputError("--notify-on needs somewhere to post to. Add --notify URL.");
  if (notify && sendsHere && !addressOf(notify, context.env)) {
    throw new InputError(
      `--notify names ${variableIn(notify)}, which holds no http or https address. Set it in the environment or in .env.`,
    );
  }
}

/** What the settings leave out stays as it is saved. */
export async function saveNotify(context: Context, screen: ScreenFolder, settings: NotifySettings): Promise<void> {
  const { notify, notifyOn } = settings;
  if (notify === undefined && notifyOn === undefined) return;
  await screen.locked(async () => {
    const before = await readWebhook(screen);
    const target = notify ?? before?.target;
    const after = target ? { target, on: notifyOn ?? before?.on ?? "problems" } : undefined;
    if (before?.target === after?.target && before?.on === after?.on) return;
    await saveWebhook(screen, after);
    const runs = after?.on === "always" ? "every run" : "runs that fail or end with gaps";
    const where = before && before.target !== target ? "a new webhook" : "its webhook";
    context.log(`The screen "${screen.name}" ${after ? `now notifies ${where} of ${runs}` : "no longer notifies"}.`);
  });
}

/**
 * Without Temporal there is nobody to try later, so this tries a few times and then says so. It never fails. `error` is
 * what to say of a run that has no report.
 */
export function notifyInProcess(context: Context, folder: RunFolder, error?: string): Promise<void> {
  return sendBriefly(context, { screen: folder.screen.name, runId: folder.id, error });
}

/** For a run that could not even be recorded. */
export function notifyOfNoRun(context: Context, screen: string, error: string): Promise<void> {
  return sendBriefly(context, { screen, nominalTime: new Date().toISOString(), error });
}

async function sendBriefly(context: Context, notice: Notice): Promise<void> {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  let cause = "The webhook did not answer in time";
  const mayPass = (failure: unknown): boolean => {
    if (!signal.aborted) cause = messageOf(failure);
    return !(failure instanceof NotDelivered && failure.details.isFinal);
  };
  const send = async (): Promise<unknown> => (await keylessSteps(context, signal)).sendNotice(notice);
  await keepTrying(send, { patience: briefly(ATTEMPTS), mayPass, signal }).catch(() =>
    context.log(`The notification was not delivered. ${cause}.`),
  );
}

/** A command's worker ends with the command, so it stays a little for the notification. */
export async function awaitNotification(context: Context, folder: RunFolder): Promise<void> {
  const { report, screen } = await folder.read();
  if (!report || !(await webhookFor(folder.screen, report))) return;
  const { client } = await context.temporal();
  const id = notificationId(taskQueueOf(folder.screen.lake, screen.service), { screen: screen.name, runId: folder.id });
  const workflow = client.workflow.getHandle(id);
  try {
    await client.withDeadline(Date.now() + PATIENCE_MS, () => workflow.result());
  } catch (error) {
    const { WorkflowFailedError, WorkflowNotFoundError } = await import("@temporalio/client");
    const { rootCause } = await import("@temporalio/common");
    if (error instanceof WorkflowNotFoundError) return notifyInProcess(context, folder);
    if (error instanceof WorkflowFailedError) {
      return context.log(`The notification was not delivered. ${rootCause(error.cause)}.`);
    }
    const pending = await workflow.describe().catch(() => undefined);
    const cause = pending?.raw.pendingActivities?.[0]?.lastFailure?.message ?? "The webhook has not answered";
    context.log(
      `The notification is not delivered yet. ${cause}. A worker or a later run on this data goes on trying, for three days.`,
    );
  }
}
