// The check of this machine's clock, against the Date header of the service's replies.
import type { Connection } from "../../lib/paying/http.js";
import { duration } from "../format.js";
import { type Check, differs, holds, unknown } from "./check.js";

const MOST_SKEW_SECONDS = 60;

export const clock: Check<Connection["clock"]> = {
  name: "clock",
  ifNot: "Set this machine's clock. A day is over only when both clocks say so, and schedules fire by this one.",
  async run(serviceClock) {
    const theirs = serviceClock?.now();
    if (theirs === undefined) return unknown("No reply of the service told its time.");
    const skew = (Date.now() - theirs) / 1000;
    if (Math.abs(skew) <= MOST_SKEW_SECONDS) return holds("This machine's clock is within a minute of the service's.");
    return differs(
      `This machine's clock is ${duration(Math.abs(skew))} ${skew > 0 ? "ahead of" : "behind"} the service's.`,
    );
  },
};
