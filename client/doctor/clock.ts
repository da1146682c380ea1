// The check of this machine's clock, against the Date header of the service's replies.
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { z } from "zod";
import { duration } from "../format.js";
import { type Check, differs, holds, unknown } from "./check.js";

const MOST_SKEW_SECONDS = 60;
/** The HTTP library announces every reply's headers here, so the client need not hand them on. */
const CHANNEL = "undici:request:headers";

const announcement = z.object({
  request: z.object({ origin: z.coerce.string() }),
  response: z.object({ headers: z.array(z.coerce.string()) }),
});

export interface ClockWatch {
  /** For each reply, the seconds by which this machine was ahead. */
  skews: number[];
  stop(): void;
}

export function watchClock(baseUrl: string): ClockWatch {
  const skews: number[] = [];
  const listen = (message: unknown): void => {
    const heard = announcement.safeParse(message).data;
    if (!heard?.request.origin.startsWith(new URL(baseUrl).origin)) return;
    // Names and values alternate.
    const { headers } = heard.response;
    const at = headers.findIndex((name, index) => index % 2 === 0 && name.toLowerCase() === "date");
    const theirs = at < 0 ? Number.NaN : Date.parse(headers[at + 1] ?? "");
    if (!Number.isNaN(theirs)) skews.push((Date.now() - theirs) / 1000);
  };
  subscribe(CHANNEL, listen);
  return { skews, stop: () => void unsubscribe(CHANNEL, listen) };
}

export const clock: Check<readonly number[]> = {
  name: "clock",
  ifNot:
    "Set this machine's clock. It decides which days are over, and a day that is closed early lacks its last hours.",
  async run(skews) {
    // A reply that was slow on its way says least.
    const [skew] = skews.toSorted((a, b) => Math.abs(a) - Math.abs(b));
    if (skew === undefined) return unknown("No reply of the service told its time.");
    if (Math.abs(skew) <= MOST_SKEW_SECONDS) return holds("This machine's clock is within a minute of the service's.");
    return differs(
      `This machine's clock is ${duration(Math.abs(skew))} ${skew > 0 ? "ahead of" : "behind"} the service's.`,
    );
  },
};
