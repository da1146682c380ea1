import { historyToJSON } from "@temporalio/common/proto-utils";
import { until } from "./scene.js";

export const decoded = (payload) => payload && JSON.parse(Buffer.from(payload.data).toString());

/** Every workflow's history as text, with its payloads decoded. */
export async function historyTexts(client) {
  const texts = [];
  for await (const { history } of client.workflow.list().intoHistories()) {
    const json = historyToJSON(history);
    const encoded = json.match(/[A-Za-z0-9+/]{12,}={0,2}/g) ?? [];
    texts.push(json, ...encoded.map((data) => Buffer.from(data, "base64").toString()));
  }
  return texts;
}

export async function workflowsOf(client, type) {
  const found = [];
  for await (const workflow of client.workflow.list()) if (workflow.type === type) found.push(workflow);
  return found;
}

/** The list of workflows lags a little behind them. */
export const firstWorkflow = (client, type) => until(async () => (await workflowsOf(client, type))[0]);
