// The most that a history may cost. `bound` states it, and `Bill` gathers its terms from the steps.
import { MAX_CHUNKS, MAX_ENTITIES } from "../../lib/planning/limits.js";
import { partsOf } from "./promise-model.js";

/** A reply that turns out to be cut, or that looks cut, is split and bought again. */
const TIMES = {
  honest: 1.02,
  "document filter ignored": 1.02,
  malformed: 1.2,
  "many copies": 1.2,
  "counts high": 1.5,
  "counts low": 2,
  "cap 500": 2.5,
  "cap 300": 3,
};

const SMALL_ADDITION = 50;
const AUDIT = 150;

/** All terms are in chunks, except `commands`. */
export function bound(service, terms) {
  const worth =
    // Each chunk that was asked for at 100%, once.
    terms.whole +
    // Again for each further company that it names, but only where baskets could not exclude each other.
    terms.shared +
    // The share that a sample asks for, which is bought again when the sample is raised.
    terms.samples +
    // The vendor's baskets as they are, whatever the lake holds.
    terms.classic +
    // What `--refetch` asks for, and what a deleted month held.
    terms.again +
    // The days that a refresh finds changed, but only if the service ignores the document filter.
    terms.changedDays;
  // Replies that were lost in a kill or that came malformed may be bought again whole.
  const spoiled = terms.inFlight + terms.malformed;
  // It can take one full reply to learn that counts and replies disagree.
  const lesson = TIMES[service] > TIMES.honest ? MAX_CHUNKS : 0;
  // A few added companies exclude nobody, since the counts for that would cost more than the chunks that they share.
  const unexcluded = SMALL_ADDITION * Math.max(0, terms.commands - 1);
  // An audit is free, unless the service ignores its list of documents.
  const audits = service === "document filter ignored" ? AUDIT * terms.commands : 0;
  return {
    chunks: Math.ceil(TIMES[service] * worth + spoiled + lesson + unexcluded + audits),
    // Volume and co-mention calls, at a unit each.
    counts: Math.ceil(TIMES[service] * (40 * terms.commands + worth / 100)),
  };
}

/** Every basket of a sample asks for at least one chunk, and for a rounded number. */
const SAMPLE_ROUNDING = 30;

export class Bill {
  #sums = { samples: 0, classic: 0, again: 0, changedDays: 0, inFlight: 0, commands: 0 };
  #askedWhole = new Set();
  /** The highest percentage at which each cell was sampled, and at which a run over it was complete. */
  #sampled = new Map();
  #done = new Map();
  /** Rows whose companies may have been in baskets that did not exclude each other. */
  #unexcluded = new Set();

  constructor(
    private readonly model,
    private readonly history,
  ) {}

  terms({ malformedChunks }) {
    const mentions = this.model.mentionsIn(this.#askedWhole);
    const whole = distinctRows(mentions);
    const repeatable = mentions.filter(({ row, chunk }) => chunk.wave > 0 || this.#unexcluded.has(row));
    return { whole, shared: repeatable.length - distinctRows(repeatable), ...this.#sums, malformed: malformedChunks };
  }

  planned({ texts }) {
    this.#sums.commands += texts.length;
  }

  /** Called before the run, and before the model hears of it. */
  asked(run) {
    const { cells, percentage, refetch } = run;
    const lacking = refetch ? cells : cells.filter((cell) => (this.#done.get(cell) ?? 0) < percentage);
    this.#sums.commands += run.texts.length;
    if (run.refresh) this.#refreshed(run);
    if (percentage < 1) {
      this.#sums.samples += percentage * this.#mentions(lacking) + SAMPLE_ROUNDING * run.texts.length;
      for (const cell of cells) raise(this.#sampled, cell, percentage);
      return;
    }
    if (refetch) this.#sums.again += this.#mentions(cells.filter((cell) => this.#askedWhole.has(cell)));
    if (run.strategy === "classic") this.#sums.classic += this.#mentions(cells);
    if (!this.#canExclude(run)) for (const { row } of this.model.mentionsIn(lacking)) this.#unexcluded.add(row);
    for (const cell of cells) this.#askedWhole.add(cell);
  }

  completed({ cells, percentage }) {
    for (const cell of cells) raise(this.#done, cell, percentage);
  }

  /** A submitted batch is not lost in a kill: a later run collects it. */
  killed({ maxWorkers, batch }, billedChunks) {
    if (!batch) this.#sums.inFlight += Math.min(billedChunks, maxWorkers * MAX_CHUNKS);
  }

  deleted(month) {
    const isGone = (cell) => partsOf(cell).day.startsWith(month);
    this.#sums.again += this.#mentions([...this.#askedWhole].filter(isGone));
    for (const cell of [...this.#done.keys()].filter(isGone)) this.#done.delete(cell);
  }

  /** Exclusions need room in the request, counts that add up, and earlier companies that have not changed since. */
  #canExclude({ plan }) {
    const { companies, countScale = 1 } = this.history.world;
    return companies <= MAX_ENTITIES && countScale === 1 && this.model.wave === 0 && !plan;
  }

  /** A refresh compares whole blocks, so it also reaches companies that have left the universe. */
  #refreshed({ cells }) {
    const dayOf = (cell) => `${partsOf(cell).text} ${partsOf(cell).day}`;
    const days = new Set(cells.map(dayOf));
    const reached = [...this.model.owed.keys()].filter((cell) => days.has(dayOf(cell)));
    // Once documents have come late, any day may have changed: the model does not see late near-duplicates.
    const changed = this.model.wave > 0 ? reached : [];
    for (const cell of changed.filter((cell) => this.#done.get(cell) !== 1)) {
      this.#sums.samples += (this.#sampled.get(cell) ?? 0) * this.#mentions([cell]);
    }
    if (this.history.world.ignoreDocumentFilter) {
      this.#sums.changedDays += this.#mentions(changed.filter((cell) => this.#askedWhole.has(cell)));
    }
  }

  #mentions(cells) {
    return this.model.mentionsIn(cells).length;
  }
}

const distinctRows = (mentions) => new Set(mentions.map(({ row }) => row)).size;
const raise = (shares, cell, share) => shares.set(cell, Math.max(share, shares.get(cell) ?? 0));
