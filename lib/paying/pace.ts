// The rate limit as pure changes to a small state, which all processes on a data directory share.
import { z } from "zod";

export const paceSchema = z.object({
  /** When the requests of the last period were sent. */
  sent: z.array(z.number()).default([]),
  /** The lowest rate that an active caller asked for: the limit is the account's, so it binds everyone. */
  strictest: z.object({ rate: z.number(), until: z.number() }).optional(),
  /** The rate since a refusal, until it has recovered. */
  slowed: z.object({ rate: z.number(), at: z.number(), answered: z.boolean() }).optional(),
  pausedUntil: z.number().default(0),
});

export type Pace = z.infer<typeof paceSchema>;

const MINUTE_MS = 60_000;
/** The service's firewall counts requests over five seconds, so a minute's rate is shared out among such periods. */
const PERIODS_A_MINUTE = 12;
const PERIOD_MS = 5050;
/**
 * A period's share may go out this many times faster than the average. So an idle run starts quickly, yet no burst is
 * so dense that delays on the way could press two of them into one period.
 */
const BURST = 3;
/** A smaller share is no burst, and goes out evenly. */
const SMALLEST_BURST = 5;
/** At a model's high rate, requests go out a few together, or each would need a write of this state to itself. */
const FINEST_STEP_MS = 20;
/** A time further ahead than this comes from a clock that was set back. */
const CLOCK_SLACK_MS = 1000;

const SERVICE_RATE = 500;
const SLOWEST_RATE = 12;
const SHORTEST_PAUSE_MS = 1000;
const LONGEST_PAUSE_MS = 60_000;
const SLOWDOWN_FORGOTTEN_MS = 120_000;
/** What is left of the rate after a refusal. Among answers it may be chance; nothing but refusals is a block. */
const RATE_KEPT = { amongAnswers: 0.7, inBlock: 0.5 };
/** What each answer gives back to the rate: a small share of it or a fixed step, but never more than a quarter. */
const RECOVERY = { share: 0.02, step: 8, mostShare: 0.25 };

/** Takes a turn and returns 0, or returns how long to wait before asking again. */
export function takeTurn(pace: Pace, asked: number, now: number): number {
  forgetThePast(pace, asked, now);
  const due = nextTurnAt(pace, rateInForce(pace, asked, now), now);
  if (due > now) return due - now;
  pace.sent = [...pace.sent.filter((time) => time > now - PERIOD_MS), now];
  return 0;
}

function forgetThePast(pace: Pace, asked: number, now: number): void {
  const twoShares = Math.ceil((2 * asked) / PERIODS_A_MINUTE);
  pace.sent = pace.sent.filter((time) => time > now - MINUTE_MS && time <= now + CLOCK_SLACK_MS).slice(-twoShares);
  if (pace.slowed && Math.abs(now - pace.slowed.at) > SLOWDOWN_FORGOTTEN_MS) pace.slowed = undefined;
}

/** The lowest of this caller's rate, any other active caller's, and the rate since a refusal. */
function rateInForce(pace: Pace, asked: number, now: number): number {
  const other = pace.strictest;
  const otherIsActive = other !== undefined && other.until >= now && other.until <= now + PERIOD_MS;
  const strictest = otherIsActive && other.rate < asked ? other : { rate: asked, until: now + PERIOD_MS };
  pace.strictest = strictest;
  return Math.min(strictest.rate, pace.slowed?.rate ?? asked);
}

function nextTurnAt({ sent, pausedUntil }: Pace, rate: number, now: number): number {
  const sentBefore = (requests: number): number => sent.at(-requests) ?? Number.NEGATIVE_INFINITY;
  const share = Math.floor(rate / PERIODS_A_MINUTE);
  const mayBurst = share >= SMALLEST_BURST;
  const spacing = mayBurst ? Math.floor(MINUTE_MS / BURST / rate) : MINUTE_MS / rate;
  const together = Math.max(1, Math.floor(FINEST_STEP_MS / Math.max(1, spacing)));

  const afterPause = pausedUntil <= now + LONGEST_PAUSE_MS ? pausedUntil : 0;
  const afterSpacing = sentBefore(together) + together * spacing;
  const afterShare = mayBurst ? sentBefore(share) + PERIOD_MS : 0;
  return Math.max(afterPause, afterSpacing, afterShare);
}

/** Slows everyone down after a 429 or a firewall block. The refusals of one burst count once. */
export function noteRefusal(pace: Pace, asked: number, now: number, retryAfterMs = 0): void {
  pace.pausedUntil = Math.max(pace.pausedUntil, now + Math.min(retryAfterMs, LONGEST_PAUSE_MS));
  const { slowed } = pace;
  if (slowed && now - slowed.at < PERIOD_MS) return;
  // Halving a rate that was never reached would slow nobody.
  const reached = Math.max(SERVICE_RATE, pace.sent.length * PERIODS_A_MINUTE);
  const inUse = Math.min(slowed?.rate ?? asked, reached);
  const kept = slowed?.answered ? RATE_KEPT.amongAnswers : RATE_KEPT.inBlock;
  const slowest = Math.min(SLOWEST_RATE, asked);
  pace.slowed = { rate: Math.max(slowest, inUse * kept), at: now, answered: false };
  pace.pausedUntil = Math.max(pace.pausedUntil, now + SHORTEST_PAUSE_MS);
}

export function noteAnswer(pace: Pace, asked: number, now: number): void {
  const { slowed } = pace;
  // Replies to requests from before the refusal prove nothing.
  if (!slowed || now < pace.pausedUntil) return;
  const gain = Math.max(RECOVERY.step, RECOVERY.share * slowed.rate);
  const rate = slowed.rate + Math.min(gain, RECOVERY.mostShare * slowed.rate);
  pace.slowed = rate >= asked ? undefined : { ...slowed, rate, answered: true };
}
