// What a lake owes its user, worked out from the questions alone. A cell is one text, one company and one day, and a
// question is a list of cells. Time is counted in waves of late documents.
import { DAYS } from "./promise-history.js";

const cellOf = (text, company, day) => `${text}|${company}|${day}`;
const chunkKey = (docId, chunkIndex) => `${docId} ${chunkIndex}`;

export function cellsOf(texts, companies, startDate, endDate) {
  const days = DAYS.filter((day) => day >= startDate && day <= endDate);
  return texts.flatMap((text) => companies.flatMap((company) => days.map((day) => cellOf(text, company, day))));
}

export function partsOf(cell) {
  const [text, company, day] = cell.split("|");
  return { text, company, day };
}

export class Model {
  wave = -1;
  /** For each cell that was asked for, the last wave whose chunks the lake must have if it calls the cell done. */
  owed = new Map();
  #chunks = new Map();
  #byCompanyAndDay = new Map();
  /** Each cell's mentions, remembered until the next wave, since every check asks for thousands of them. */
  #mentions = new Map();

  /** Takes in what the service holds now, as the next wave. */
  see(truth) {
    this.wave++;
    this.#mentions.clear();
    for (const { docId, chunkIndex, timestamp, companies } of truth) {
      const key = chunkKey(docId, chunkIndex);
      if (this.#chunks.has(key)) continue;
      const chunk = { key, companies, day: new Date(timestamp).toISOString().slice(0, 10), wave: this.wave };
      this.#chunks.set(key, chunk);
      for (const company of companies) {
        const place = `${company}|${chunk.day}`;
        this.#byCompanyAndDay.set(place, [...(this.#byCompanyAndDay.get(place) ?? []), chunk]);
      }
    }
  }

  ask(cells) {
    for (const cell of cells) if (!this.owed.has(cell)) this.owed.set(cell, this.wave);
  }

  bringUpToDate(cells) {
    for (const cell of cells) this.owed.set(cell, this.wave);
  }

  /** One for each cell and each chunk that is visible in it. `row` is the same for all mentions of a text's chunk. */
  mentionsIn(cells) {
    return [...cells].flatMap((cell) => this.#mentions.get(cell) ?? this.#findMentions(cell));
  }

  #findMentions(cell) {
    const { text, company, day } = partsOf(cell);
    const chunks = this.#byCompanyAndDay.get(`${company}|${day}`) ?? [];
    const mentions = chunks.map((chunk) => ({ cell, company, chunk, row: `${text} ${chunk.key}` }));
    this.#mentions.set(cell, mentions);
    return mentions;
  }

  /** What is owed for these cells and is not in the rows, or is there without its company. */
  missingFrom(rows, cells) {
    const held = new Map(rows.map((row) => [rowKey(row), row.entity_ids]));
    return this.mentionsIn(cells)
      .filter(({ cell, chunk }) => chunk.wave <= (this.owed.get(cell) ?? this.wave))
      .filter(({ row, company }) => !held.get(row)?.includes(company))
      .map(({ cell, chunk, row }) => `${cell}: ${chunk.key} of wave ${chunk.wave}${held.has(row) ? ", untagged" : ""}`);
  }

  /** Rows that are there twice, that nobody asked for, or that list a company which their chunk does not name. */
  wrongIn(rows) {
    const seen = new Set();
    return rows.flatMap((row) => {
      const fault = seen.has(rowKey(row)) ? "a duplicate" : this.#faultOf(row);
      seen.add(rowKey(row));
      return fault ? [`${rowKey(row)}: ${fault}`] : [];
    });
  }

  #faultOf({ query_text, doc_id, chunk_index, entity_ids }) {
    const chunk = this.#chunks.get(chunkKey(doc_id, chunk_index));
    const wasAsked = chunk?.companies.some((company) => this.owed.has(cellOf(query_text, company, chunk.day)));
    if (!wasAsked) return "not asked for";
    return entity_ids.every((id) => chunk.companies.includes(id)) ? undefined : "tagged with another company";
  }
}

const rowKey = ({ query_text, doc_id, chunk_index }) => `${query_text} ${chunkKey(doc_id, chunk_index)}`;
