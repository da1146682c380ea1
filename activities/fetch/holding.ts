// A reply that is paid for is not let go because the disk refuses it.
import type { Outcome } from "../../lib/lake/runs/job-store.js";
import { briefly, keepTrying, type Patience } from "../../lib/paying/retry.js";
import { DiskFailure } from "../../lib/storage/disk.js";
import type { HeldReply, Session } from "./session.js";

type Finding = Omit<Outcome, "runId">;

/** Short, since the run must end for its webhook to hear of the disk. */
const FOR_A_HICCUP: Patience = { ...briefly(4), firstPauseMs: 200 };

/** By job and task. They outlast their run, so that a worker's next one stores them instead of buying them. */
const held = new Map<string, HeldReply>();

/** Stores what `request` finds. If an earlier try has left its reply, that takes the place of the request. */
export async function storeFinding<T>(
  session: Session,
  id: string,
  request: (session: Session) => Promise<Finding | undefined>,
  store: (finding: Finding) => Promise<T>,
): Promise<T | undefined> {
  if (!session.place) {
    const finding = await request(session);
    return finding && store(finding);
  }
  const key = `${session.place.job}/${id}`;
  const hold = (reply: HeldReply): void => void held.set(key, reply);
  const attempt = async (): Promise<T | undefined> => {
    try {
      const finding = await request({ ...session, hold, held: held.get(key) });
      if (finding) hold(async () => finding);
      const stored = finding && (await store(finding));
      held.delete(key);
      return stored;
    } catch (error) {
      if (!(error instanceof DiskFailure)) held.delete(key);
      throw error;
    }
  };
  return keepTrying(attempt, { patience: FOR_A_HICCUP, mayPass: () => held.has(key) });
}
