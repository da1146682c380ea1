// The check of the Temporal server: the cluster that the environment names, or the embedded one.
import { messageOf } from "../../lib/basics/errors.js";
import type { Context } from "../context.js";
import { type Check, differs, holds, sentence, unknown } from "./check.js";

const PATIENCE_MS = 15_000;

export const temporal: Check<{ context: Context; hasLake: boolean }> = {
  name: "temporal",
  ifNot: "Runs still work with --in-process. Schedules and --detach need a server.",
  async run({ context, hasLake }) {
    if (!hasLake) return unknown("Not tried, since it needs the data directory.");
    try {
      const { client, server } = await context.temporal();
      const ask = <T>(request: () => Promise<T>): Promise<T> => client.withDeadline(Date.now() + PATIENCE_MS, request);
      const { serverVersion } = await ask(() => client.workflowService.getSystemInfo({}));
      const which = `${server.embedded ? "The embedded server" : "The cluster"}, version ${serverVersion || "unknown"},`;
      try {
        await ask(() => client.workflowService.describeNamespace({ namespace: server.namespace }));
      } catch (error) {
        return differs(`${which} answers, but not for the namespace (${messageOf(error)}). Check TEMPORAL_NAMESPACE.`);
      }
      return holds(`${which} answers and has the namespace.`);
    } catch (error) {
      return differs(sentence(messageOf(error)));
    }
  },
};
