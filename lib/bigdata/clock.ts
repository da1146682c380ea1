// A day is over only when the service's clock agrees. This machine's may be ahead.
import { ApiError } from "../paying/errors.js";
import type { Connection } from "../paying/http.js";
import { dateOf } from "../planning/windows.js";

/** A Date header drops the fraction of its second and takes a moment to arrive, which must not spoil a night at 00:00. */
const SLACK_SECONDS = 5;

/** The service's time in seconds. Nothing if no reply has told it. */
export function serviceNow(http: Connection): number | undefined {
  const time = http.clock?.now();
  return time === undefined ? undefined : Math.floor(time / 1000) + SLACK_SECONDS;
}

/** Like `serviceNow`, but makes a free request first unless a reply has come lately. */
export async function askServiceNow(http: Connection): Promise<number | undefined> {
  if (http.clock && !http.clock.isFresh()) {
    // A refusal tells the time too.
    await http.json("GET", "/v1/subscription/quotas").catch((error: unknown) => {
      if (!(error instanceof ApiError)) throw error;
    });
  }
  return serviceNow(http);
}

/** The earlier of the two clocks, in seconds. */
export const agreedTime = (ours: number, service: number | undefined): number => Math.min(ours, service ?? ours);

/** Nothing if both clocks have reached the same day. */
export function clockWarning(ours: number, service: number | undefined): string | undefined {
  const agreed = agreedTime(ours, service);
  if (dateOf(agreed) === dateOf(ours)) return undefined;
  return `The clock here says ${dateOf(ours)} and the service's says ${dateOf(agreed)}, so days from ${dateOf(agreed)} on do not count as over. Set this machine's clock.`;
}
