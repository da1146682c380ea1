// The rate limit as pure changes to a small state, which all processes on a data directory share.
import { z } from "zod";

export const paceSchema = z.object({
  /** When the requests of the last window were sent. */
  sent: z.array(z.number()).default([]),
  /** The lowest rate that an active caller asked for: the limit is the account's, so it binds everyone. */
  strictest: z.object({ rate: z.number(), until: z.number() }).optional(),
  /** The rate since a refusal, until it has recovered. */
  slowed: z.object({ rate: z.number(), at: z.number(), answered: z.boolean() }).optional(),
  pausedUntil: z.number().default(0),
});

export type Pace = z.infer<typeof paceSchema>;

/** A little over the 5 seconds that the service's firewall watches. */
const WINDOW_MS = 5050;
const WINDOWS_A_MINUTE = 12;
/** At a model's high rate, requests go out a few together, or each would need a write of this state to itself. */
const FINEST_STEP_MS = 20;
const SERVICE_RATE = 500;
const SLOWEST_RATE = 12;
const LONGEST_PAUSE_MS = 60_000;
const SLOWDOWN_FORGOTTEN_MS = 120_000;

/** Takes a turn and returns 0, or returns how long to wait before asking again. */
export function takeTurn(pace: Pace, asked: number, now: number): number {
  // Times in the future come from a clock that was set back.
  pace.sent = pace.sent.filter((time) => time > now - 60_000 && time <= now + 1000).slice(-Math.ceil(asked / 6));
  if (pace.slowed && Math.abs(now - pace.slowed.at) > SLOWDOWN_FORGOTTEN_MS) pace.slowed = undefined;
  const { strictest } = pace;
  if (!strictest || asked <= strictest.rate || Math.abs(strictest.until - now - WINDOW_MS / 2) > WINDOW_MS / 2) {
    pace.strictest = { rate: asked, until: now + WINDOW_MS };
  }
  const rate = Math.min(pace.strictest?.rate ?? asked, pace.slowed?.rate ?? asked);
  const share = Math.floor(rate / WINDOWS_A_MINUTE);
  // A window's share may go out three times faster than the average: an idle run starts quickly, yet no burst is so
  // dense that delays on the way could press two of them into the same 5 seconds.
  const spacing = share < 5 ? 60_000 / rate : Math.floor(20_000 / rate);
  const together = Math.max(1, Math.floor(FINEST_STEP_MS / Math.max(1, spacing)));
  const due = Math.max(
    pace.pausedUntil <= now + LONGEST_PAUSE_MS ? pace.pausedUntil : 0,
    (pace.sent.at(-together) ?? Number.NEGATIVE_INFINITY) + together * spacing,
    share < 5 ? 0 : (pace.sent.at(-share) ?? Number.NEGATIVE_INFINITY) + WINDOW_MS,
  );
  if (due > now) return due - now;
  pace.sent = [...pace.sent.filter((time) => time > now - WINDOW_MS), now];
  return 0;
}

/** Slows everyone down after a 429 or a firewall block. The refusals of one burst count once. */
export function noteRefusal(pace: Pace, asked: number, now: number, retryAfterMs = 0): void {
  pace.pausedUntil = Math.max(pace.pausedUntil, now + Math.min(retryAfterMs, LONGEST_PAUSE_MS));
  const { slowed } = pace;
  if (slowed && now - slowed.at < WINDOW_MS) return;
  const inUse = Math.min(slowed?.rate ?? asked, Math.max(SERVICE_RATE, pace.sent.length * WINDOWS_A_MINUTE));
  // Refusals among answers may be chance; nothing but refusals is a block.
  const factor = slowed?.answered ? 0.7 : 0.5;
  pace.slowed = { rate: Math.max(Math.min(SLOWEST_RATE, asked), inUse * factor), at: now, answered: false };
  pace.pausedUntil = Math.max(pace.pausedUntil, now + 1000);
}

export function noteAnswer(pace: Pace, asked: number, now: number): void {
  const { slowed } = pace;
  // Replies to requests from before the refusal prove nothing.
  if (!slowed || now < pace.pausedUntil) return;
  const rate = Math.min(slowed.rate * 1.25, slowed.rate + Math.max(8, slowed.rate / 50));
  pace.slowed = rate >= asked ? undefined : { ...slowed, rate, answered: true };
}
