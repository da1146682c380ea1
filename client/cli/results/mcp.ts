import { flagOf } from "../../../lib/input/values.js";
import { serveMcp } from "../../mcp/server.js";
import { parseSettings } from "../../options/settings.js";
import { type Handler, log, onInterrupt } from "../invocation.js";

const MOST_NOTES = 100;

export const mcp: Handler = async ({ flags, open }) => {
  const { maxUsd } = parseSettings(flags, flagOf);
  const notes: string[] = [];
  const context = open({
    log(line) {
      log(line);
      if (notes.length < MOST_NOTES) notes.push(line);
    },
  });
  const ended = new Promise<void>((resolve) => {
    onInterrupt(resolve);
    process.stdin.once("end", resolve).once("close", resolve);
  });
  await serveMcp(context, maxUsd, notes, ended);
};
