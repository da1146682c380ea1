// Plays a history against the simulator, and holds the lake and the bill to the promise after every step.
import { Bill, bound } from "./promise-bill.js";
import { giveRun, makePlan } from "./promise-commands.js";
import { universeOf } from "./promise-history.js";
import { readLake, tableDifferences } from "./promise-lake.js";
import { cellsOf, Model } from "./promise-model.js";
import { scene } from "./scene.js";

const EXAMPLES_SHOWN = 5;
const NO_LIMIT = 1_000_000;

/** Returns what the history cost. `locate` says where the lake is, given a scratch folder. */
export async function play(history, locate) {
  const given = await scene({ ...history.world, withholdLate: true, batchDelayMs: 0 });
  return playSteps(history, new Player(history, given, await locate(given.cwd)));
}

export async function playSteps(history, player) {
  const played = [];
  try {
    for (const step of history.steps) {
      played.push(JSON.stringify(step));
      played.push(`    ${await player.take(step)}`);
      await player.check();
    }
    return await player.finish();
  } catch (cause) {
    const { seed, service, world } = history;
    const lines = [cause.message, `Service: ${service}. World: ${JSON.stringify(world)}`, ...played];
    throw new Error([...lines, `Replay: PROMISE_SEED=${seed} PROMISE_HISTORIES=1 npm test -- promise`].join("\n"), {
      cause,
    });
  }
}

export function demand(holds, complaint) {
  if (!holds) throw new Error(complaint);
}

export function demandNone(faults, complaint) {
  demand(faults.length === 0, `${complaint} (${faults.length}):\n  ${faults.slice(0, EXAMPLES_SHOWN).join("\n  ")}`);
}

class Player {
  #model = new Model();
  #bill;
  #isMalformed;
  #plan;
  #hadBudget = false;
  /** The universe of the last run that gave one. */
  #universe = [];
  /** The run of the step just taken, if it was complete. */
  #completed;

  constructor(
    private readonly history,
    private readonly given,
    private readonly location,
  ) {
    const extras = history.planted.map(({ day, late, ranks }) => {
      const [companies, ...moreChunks] = ranks.map((chunk) => chunk.map((rank) => given.ids[rank]));
      return { timestamp: `${day}T12:00:00Z`, companies, moreChunks, late };
    });
    given.simulator.add(extras);
    this.#model.see(given.simulator.truth());
    this.#bill = new Bill(this.#model, history);
    this.#isMalformed = history.world.malformed > 0;
  }

  /** Says in a few words what came of the step. */
  async take(step) {
    const { simulator } = this.given;
    this.#completed = undefined;
    switch (step.kind) {
      case "late":
        simulator.set({ lateReleased: step.released });
        this.#model.see(simulator.truth());
        return `wave ${this.#model.wave}`;
      case "heal":
        simulator.set({ malformed: 0 });
        this.#isMalformed = false;
        return "no more malformed replies";
      case "delete":
        await this.location.deleteMonth(step.month);
        this.#bill.deleted(step.month);
        return "deleted";
      case "plan":
        this.#plan = await makePlan(this.given, this.location, { ...this.#optionsOf(step), strategy: step.strategy });
        this.#bill.planned(step);
        return `${this.#plan.baskets.length} baskets`;
      case "run plan":
        return this.#runPlan(step);
      default:
        return this.#runQuestion(step);
    }
  }

  #optionsOf(step) {
    const { texts, startDate, endDate, percentage } = step;
    return { universe: universeOf(step, this.given.ids), text: texts, startDate, endDate, chunkPercentage: percentage };
  }

  #runQuestion(step) {
    const options = this.#optionsOf(step);
    this.#universe = options.universe;
    return this.#run({ ...step, cells: cellsOf(step.texts, options.universe, step.startDate, step.endDate) }, options);
  }

  /** A plan asks for what its baskets cover, and only when it is run. */
  #runPlan(step) {
    const plan = this.#plan;
    if (plan.baskets.length === 0) return "nothing to run";
    const cells = plan.baskets.flatMap(({ query, companies, period_start, period_end }) =>
      cellsOf([query.text], companies, period_start, period_end),
    );
    const texts = [...new Set(plan.baskets.map(({ query }) => query.text))];
    const question = { cells: [...new Set(cells)], texts, percentage: 1, strategy: plan.strategy, plan };
    // A plan keeps the screen's saved budget, unless it is given another.
    const maxUnits = step.maxUnits ?? (this.#hadBudget ? NO_LIMIT : undefined);
    return this.#run({ ...step, ...question, maxUnits }, { plan });
  }

  async #run(run, question) {
    const { refresh, refetch, batch, maxUnits, maxWorkers, stop } = run;
    this.#hadBudget = maxUnits !== undefined;
    this.#bill.asked(run);
    this.#model.ask(run.cells);
    const before = { ...this.given.simulator.ledger() };
    const options = { ...question, refresh, refetch, batch, maxUnits, maxWorkers };
    const report = await giveRun(this.given, this.location, options, stop);
    const after = this.given.simulator.ledger();
    const [chunks, units] = [after.billedChunks - before.billedChunks, Number((after.units - before.units).toFixed(2))];

    demand(maxUnits === undefined || units <= maxUnits, `Over the budget: ${units} units.`);
    if (report) this.#judge(run, report);
    else this.#bill.killed(run, chunks);
    return `${report?.status ?? "killed"}, billed ${chunks} chunks and ${units} units`;
  }

  #judge(run, { status, error, gaps, chunk_percentage }) {
    const mayStopShort = run.stop || run.maxUnits < NO_LIMIT || run.strategy === "classic" || this.#isMalformed;
    const reasons = [...new Set(gaps.map(({ reason }) => reason))];
    demand(status !== "failed", `The run failed: ${error}`);
    demand(status === "complete" || mayStopShort, `Nothing stopped the run, yet it is ${status}: ${reasons}.`);
    demand(chunk_percentage === run.percentage, `The run was at ${chunk_percentage}, not at ${run.percentage}.`);
    if (status !== "complete") return;
    this.#completed = run;
    this.#bill.completed(run);
  }

  async check() {
    const { universe, covered, rows } = await readLake(this.location);
    const coveredCells = covered
      .filter(({ chunk_percentage }) => chunk_percentage === 1)
      .flatMap(({ query_text, start_date, end_date }) => cellsOf([query_text], universe, start_date, end_date));
    if (this.#completed) this.#checkCompleted(this.#completed, new Set(coveredCells), rows);
    demandNone(this.#model.missingFrom(rows, coveredCells), "Status calls it covered, but chunks are missing");
    demandNone(this.#model.wrongIn(rows), "Rows are wrong");
    const saved = new Set(universe);
    demandNone(
      this.#universe.filter((id) => !saved.has(id)),
      "The saved universe has lost companies",
    );

    const { billed, most, terms } = this.#account();
    const stated = JSON.stringify(terms);
    demand(billed.chunks <= most.chunks, `Billed ${billed.chunks} chunks, over the bound of ${most.chunks}: ${stated}`);
    demand(billed.counts <= most.counts, `Billed ${billed.counts} counts, over the bound of ${most.counts}: ${stated}`);
  }

  #checkCompleted({ cells, percentage, refresh, plan }, covered, rows) {
    // A refresh keeps each day at the percentage that the lake holds, even if it is given a lower one.
    const whole = percentage === 1 ? cells : cells.filter((cell) => covered.has(cell));
    if (refresh) this.#model.bringUpToDate(whole);
    demandNone(this.#model.missingFrom(rows, whole), "The run is complete, but chunks are missing");
    // Status speaks of the whole saved universe, of which a plan may cover a part.
    if (!plan)
      demandNone(
        whole.filter((cell) => !covered.has(cell)),
        "The run is complete, but status does not call it covered",
      );
  }

  #account() {
    const ledger = this.given.simulator.ledger();
    const { volume = 0, "co-mentions": comentions = 0 } = ledger.byEndpoint;
    const terms = this.#bill.terms(ledger);
    const billed = { chunks: ledger.billedChunks, counts: volume + comentions };
    return { billed, most: bound(this.history.service, terms), terms };
  }

  async finish() {
    const differences = Object.entries(await tableDifferences(this.location));
    demandNone(
      differences.filter(([, rows]) => rows !== 0),
      "Tables disagree with the chunks",
    );
    const { billed, most, terms } = this.#account();
    return {
      ratio: billed.chunks / terms.whole,
      ofBound: billed.chunks / most.chunks,
      ofCounts: billed.counts / most.counts,
    };
  }
}
