// What a scheduled screen owes its user and what that may cost, worked out from the steps and the service's truth.
import { addDays } from "./nights.js";

export const keyOf = ({ doc_id, chunk_index }) => `${doc_id} ${chunk_index}`;

export function datesFrom(first, last) {
  const dates = [];
  for (let date = first; date <= last; date = addDays(date, 1)) dates.push(date);
  return dates;
}

export class NightModel {
  /** The days that the user wants the screen to hold, each with the date on which that began. */
  wanted = new Map();
  /** Days that were dropped, and have not been asked for since. */
  dropped = new Set();
  /** By key, each with its `day`, its `companies` and the date on which it `arrives`. */
  chunks = new Map();
  #firstKept = "";
  #since = "";
  /** What it was right to buy. A chunk of a day that was dropped or lost, and is wanted again, counts anew. */
  #worth = new Map();
  #pairs = new Set();
  #losses = new Map();

  constructor(simulator, lastDate) {
    for (const arrives of datesFrom(addDays(simulator.startDate, 1), lastDate)) {
      simulator.set({ today: arrives });
      for (const { docId, chunkIndex, timestamp, companies } of simulator.truth({ endDate: addDays(arrives, -1) })) {
        const key = keyOf({ doc_id: docId, chunk_index: chunkIndex });
        const day = new Date(timestamp).toISOString().slice(0, 10);
        if (!this.chunks.has(key)) this.chunks.set(key, { key, day, companies, arrives });
      }
    }
  }

  want(first, last, today) {
    for (const day of datesFrom(first, last)) {
      if (!this.wanted.has(day)) this.wanted.set(day, today);
      this.dropped.delete(day);
    }
  }

  schedule(since) {
    [this.#since, this.#firstKept] = [since, ""];
    this.dropped.clear();
  }

  /** The schedule's days are wanted as they end, whether or not a night comes. */
  passTo(today) {
    this.want([this.#since, this.#firstKept].sort()[1] || today, addDays(today, -1), today);
  }

  drop(before) {
    if (before > this.#firstKept) this.#firstKept = before;
    const days = [...this.wanted.keys()].filter((day) => day < before);
    for (const day of days) {
      this.wanted.delete(day);
      this.dropped.add(day);
    }
    this.lose(days);
  }

  lose(days) {
    for (const day of days) this.#losses.set(day, (this.#losses.get(day) ?? 0) + 1);
  }

  /** The chunks of these days that the rows lack, of those that had arrived by the date which `dueBy` gives a day. */
  missingFrom(rows, days, dueBy) {
    const held = new Set(rows.map(keyOf));
    return [...this.chunks.values()]
      .filter(({ key, day, arrives }) => days.includes(day) && arrives <= dueBy(day) && !held.has(key))
      .map(({ key, day, arrives }) => `${key} of ${day}, there since ${arrives}`);
  }

  wrongIn(rows, mayHold) {
    const seen = new Set();
    const faultOf = (row) => {
      const chunk = this.chunks.get(keyOf(row));
      if (seen.has(keyOf(row))) return "a duplicate";
      if (!chunk || chunk.day !== row.day) return "not the service's";
      if (!mayHold(row.day)) return this.dropped.has(row.day) ? "dropped" : "not asked for";
      if (!row.has_text) return "without text";
      return String(row.entity_ids.toSorted()) === String(chunk.companies) ? undefined : "with the wrong companies";
    };
    return rows.flatMap((row) => {
      const fault = faultOf(row);
      seen.add(keyOf(row));
      return fault ? [`${keyOf(row)} of ${row.day}: ${fault}`] : [];
    });
  }

  /** Called for each command that may buy. `labels` names the labels that it asks with, if any. */
  mayBuy(today, labels) {
    for (const chunk of this.chunks.values()) {
      if (!this.wanted.has(chunk.day) || chunk.arrives > today) continue;
      const purchase = `${chunk.key} ${this.#losses.get(chunk.day) ?? 0}`;
      this.#worth.set(purchase, chunk);
      for (const id of labels ? chunk.companies : []) this.#pairs.add(`${labels} ${purchase} ${id}`);
    }
  }

  /** `shared` are the further companies of chunks, which are paid for only where baskets cannot exclude each other. */
  terms({ hasBudget }) {
    const chunks = [...this.#worth.values()];
    const repeatable = chunks.filter(({ day, arrives }) => hasBudget || arrives > addDays(day, 1));
    const shared = repeatable.reduce((total, { companies }) => total + companies.length - 1, 0);
    return { whole: chunks.length, shared, pairs: this.#pairs.size };
  }
}

export function nightBound({ whole, shared, pairs, spoiled, commands, lostAnswers }) {
  return {
    chunks: Math.ceil(1.02 * (whole + shared) + spoiled),
    counts: Math.ceil(15 * commands + whole / 100),
    // A command may first try its model with an invented passage.
    answers: pairs + commands + lostAnswers,
  };
}
