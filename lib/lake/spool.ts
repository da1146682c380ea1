import { appendFileSync, rmSync } from "node:fs";
import { type Columns, jsonLines } from "./tables.js";

/** Collects rows in a file, for DuckDB to read. */
export class Spool {
  #lines: string[] = [];
  #size = 0;
  #longest = 2 ** 20;

  constructor(
    private readonly path: string,
    private readonly columns: Columns,
  ) {}

  add(row: object): void {
    const line = `${JSON.stringify(row).replace(/\\(?:\\|ud[89a-f]\w\w)/g, (found) => (found === "\\\\" ? found : "\uFFFD"))}\n`;
    this.#lines.push(line);
    this.#size += line.length;
    this.#longest = Math.max(this.#longest, 3 * line.length);
    if (this.#size > 2 ** 18) this.#flush();
  }

  /** What to select from. */
  source(): string {
    this.#flush();
    return jsonLines(this.path, this.columns, this.#longest);
  }

  discard(): void {
    rmSync(this.path, { force: true });
  }

  #flush(): void {
    appendFileSync(this.path, this.#lines.join(""));
    [this.#lines, this.#size] = [[], 0];
  }
}
