// What one `mcp` command may spend, over all its plans and runs.

import { InputError } from "../../lib/basics/errors.js";
import type { Shared } from "../../lib/basics/shared.js";
import { inTurns } from "../../lib/basics/turns.js";
import type { RunFolder } from "../../lib/lake/runs/runs.js";
import { type Account, spent, tidy } from "../../lib/paying/account.js";
import { dollars } from "../format.js";

/** A run may spend its share, and holds all of it until it has ended. */
interface Share {
  folder: RunFolder;
  usd: number;
  /** What earlier tries of the same run had spent. */
  before: number;
}

export class Allowance {
  /** Whatever takes a share or spends must run in turn. */
  readonly inTurn = inTurns();
  #open: Share[] = [];
  #spent = 0;

  /** `lookUps` has what was asked before there was a run to book it to. */
  constructor(
    private readonly maxUsd: number | undefined,
    private readonly lookUps: Shared<Account>,
  ) {}

  async state(): Promise<{ max_usd: number | null; spent_usd: number; left_usd: number }> {
    let [inOpenRuns, held] = [0, 0];
    for (const share of this.#open) {
      const { report } = await share.folder.read();
      const usd = await usedOf(share);
      if (report) this.#close(share, usd);
      else {
        inOpenRuns += usd;
        held += Math.max(share.usd, usd);
      }
    }
    const settled = this.#spent + spent(await this.lookUps.read()).usd;
    const left = Math.max(0, (this.maxUsd ?? 0) - settled - held);
    return { max_usd: this.maxUsd ?? null, spent_usd: tidy(settled + inOpenRuns), left_usd: tidy(left) };
  }

  /** The most that the next plan or run may spend: what is asked for, or else all that is left. */
  async offer(asked: number | undefined, isFree: boolean): Promise<number> {
    const { left_usd: left } = await this.state();
    if (!isFree && this.maxUsd === undefined)
      throw new InputError("This server may not spend. Ask the user to start it with --max-usd.");
    if ((asked ?? 0) <= left && (left > 0 || isFree)) return asked ?? left;
    const next = this.#open.length > 0 ? "Open runs hold the rest until they end." : "Only the user can raise it.";
    throw new InputError(`${dollars(left)} is left of this server's ${dollars(this.maxUsd ?? 0)}. ${next}`);
  }

  charge(usd: number): void {
    this.#spent += usd;
  }

  /** A run's budget counts its earlier tries, so it is set to what they spent plus the share. */
  async grant(folder: RunFolder, usd: number): Promise<void> {
    const earlier = this.#open.find((share) => share.folder.key() === folder.key());
    if (earlier) this.#close(earlier, await usedOf(earlier));
    const before = spent(await folder.account.read()).usd;
    this.#open = [...this.#open, { folder, usd, before }];
    await folder.screen.locked(async () => {
      const { screen } = await folder.read();
      await folder.change({ screen: { ...screen, limits: { ...screen.limits, maxUsd: tidy(before + usd) } } });
    });
  }

  #close(share: Share, usd: number): void {
    // Two calls of `state` can find the same run ended.
    if (!this.#open.includes(share)) return;
    this.#open = this.#open.filter((other) => other !== share);
    this.charge(usd);
  }
}

/** With the replies that were lost or are on their way, which may be billed too. */
const usedOf = async ({ folder, before }: Share): Promise<number> =>
  Math.max(0, spent(await folder.account.read()).usd - before);
