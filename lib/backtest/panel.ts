// A panel in memory, a day at a time. Each row goes straight to its day, which is quicker than sorting them all.
import { InputError } from "../basics/errors.js";
import { counted } from "../basics/wording.js";
import type { Engine } from "../lake/sql/engine.js";
import type { PortfolioOptions } from "./options.js";
import { calendarWarnings } from "./tables/calendar.js";
import { CODES } from "./tables/numbers.js";
import { Table, type TableInput } from "./tables/table.js";
import type { Workspace } from "./workspace.js";

const MAX_ROWS = 100_000_000;
/** Half of real daily returns are under 0.02, and half of the same in percent are over 0.5. */
const HUGE_RETURN = 0.25;
const PANEL_IDS = ["SECURITY_ID", "entity_id", "rp_entity_id", "permno", "ticker", "symbol", "tic", "id"];

/** The arrays run in step. NaN is a missing value. */
export interface Day {
  date: string;
  /** Indexes into the panel's securities. */
  security: Int32Array;
  signal: Float64Array;
  /** The return to the next day's close. */
  next: Float64Array;
}

export interface Panel {
  securities: string[];
  days: Day[];
  /** What was read. */
  notes: string[];
  warnings: string[];
}

export async function readPanel(workspace: Workspace, input: TableInput, options: PortfolioOptions): Promise<Panel> {
  if (!options.signalColumn) throw new InputError("Name the panel's signal with --signal-column.");
  const { engine } = workspace;
  const table = await Table.open(workspace, input, options);
  const dateColumn = table.dateColumn();
  const idColumn = options.idColumn ? table.choose(options.idColumn) : table.require(...PANEL_IDS);
  const [date, id] = [`c${dateColumn}`, `trim(c${idColumn}::VARCHAR)`];
  const columns = [table.require(options.signalColumn), table.require("RETURNS_T1")];
  await table.learnNumbers(columns);
  await engine.run(CODES);
  const [signal, next] = columns.map((column) => table.number(column, `concat(${id}, ' on ', ${date})`));
  const dates = await table.load(
    "given",
    `SELECT ${date} AS written, ${id} AS id, ${signal} AS signal, uncoded(${next}) AS next FROM ${table.layout.source} WHERE ${date} NOT NULL OR id NOT NULL`,
  );
  if (dates.length === 0) throw new InputError(`${table.name} has no rows. Check the file.`);
  const panel = await collect(engine, "given JOIN given_days USING (written)", table.name, options);
  await engine.run("DROP TABLE given");
  checkReturns(panel, table.name);
  if (columns[0] === columns[1])
    panel.warnings.push("The signal is the next day's return itself, which nobody knows in time.");
  panel.warnings.push(...calendarWarnings(dates, table.name));
  const heading = (column = 0): string => table.layout.headings[column] || `column ${column + 1}`;
  panel.notes = [
    `Read ${table.name}: ${counted(dates.length, "day")}, ${dates[0]} to ${dates.at(-1)}, and ${counted(panel.securities.length, "security", "securities")}.`,
    `  Dates from ${heading(dateColumn)}; securities from ${heading(idColumn)}; the signal from ${heading(columns[0])}; returns from ${heading(columns[1])}.`,
    ...table.notes.map((note) => `  ${note}`),
  ];
  return panel;
}

/** `source` has the columns date, id, signal and next. */
export async function collect(
  engine: Engine,
  source: string,
  name: string,
  { startDate, endDate }: PortfolioOptions,
): Promise<Panel> {
  const within = `date BETWEEN '${startDate ?? "0001-01-01"}' AND '${endDate ?? "9999-12-31"}'`;
  await engine.run(`
    CREATE TABLE days AS SELECT date, count(*) AS size, (row_number() OVER (ORDER BY date) - 1)::INTEGER AS day FROM ${source} WHERE ${within} GROUP BY date;
    CREATE TABLE securities AS SELECT id, (row_number() OVER (ORDER BY id) - 1)::INTEGER AS security FROM ${source} GROUP BY id`);
  const sizes = await engine.rows<{ date: string; size: number }>("SELECT date, size FROM days ORDER BY day");
  const securities = (await engine.rows<{ id: string }>("SELECT id FROM securities ORDER BY security")).map(
    ({ id }) => id,
  );
  if (securities.some((id) => !id))
    throw new InputError(`${name} has rows without a SECURITY_ID. Fill them in, or remove them.`);
  if (sizes.length === 0) throw new InputError(`${name} has no day in that range. Check --start-date and --end-date.`);
  if (sizes.reduce((total, { size }) => total + size, 0) > MAX_ROWS)
    throw new InputError(`${name} has over 100 million rows. Narrow it with --start-date and --end-date.`);

  const days = sizes.map(({ date, size }) => ({
    date,
    security: new Int32Array(size),
    signal: new Float64Array(size),
    next: new Float64Array(size),
  }));
  const filled = new Int32Array(days.length);
  const result = await engine.connection.stream(
    `SELECT day, security, coalesce(signal, 'nan'), coalesce(next, 'nan') FROM ${source} JOIN days USING (date) JOIN securities USING (id)`,
  );
  for await (const chunk of result) {
    const [at, security, signal, next] = [0, 1, 2, 3].map((column) => chunk.getColumnVector(column)) as unknown as [
      Numbers,
      Numbers,
      Numbers,
      Numbers,
    ];
    for (let row = 0, count = chunk.rowCount; row < count; row++) {
      const index = at.getItem(row);
      const [day, place] = [days[index] as Day, (filled[index] as number)++];
      day.security[place] = security.getItem(row);
      day.signal[place] = signal.getItem(row);
      day.next[place] = next.getItem(row);
    }
  }
  const panel = { securities, days, notes: [], warnings: [] };
  checkRows(panel, name);
  for (const day of days) putInOrder(day, securities.length);
  return panel;
}

/** Rows come in any order, and a sum in another order differs in its last digits. */
function putInOrder(day: Day, securities: number): void {
  const rowOf = new Int32Array(securities);
  day.security.forEach((security, row) => {
    rowOf[security] = row;
  });
  day.security.sort();
  for (const values of [day.signal, day.next]) {
    const before = values.slice();
    for (let place = 0; place < values.length; place++)
      values[place] = before[rowOf[day.security[place] as number] as number] as number;
  }
}

interface Numbers {
  getItem(row: number): number;
}

function checkRows({ securities, days }: Panel, name: string): void {
  const seenOn = new Int32Array(securities.length).fill(-1);
  days.forEach(({ date, security, signal, next }, day) => {
    security.forEach((id, row) => {
      if (seenOn[id] === day)
        throw new InputError(
          `${name} has repeated rows for ${securities[id]} on ${date}. Keep one row for each security and day.`,
        );
      seenOn[id] = day;
      if (Math.abs(signal[row] as number) === Infinity || Math.abs(next[row] as number) === Infinity) {
        throw new InputError(
          `${name} has an infinite value for ${securities[id]} on ${date}. Correct it, or leave the cell empty.`,
        );
      }
    });
  });
}

function checkReturns({ securities, days }: Panel, name: string): void {
  const advice = "Give returns as fractions, such as 0.01 for 1%: divide them by 100.";
  let [moves, huge, doubling] = [0, 0, 0];
  for (const { date, security, next } of days) {
    for (let row = 0; row < next.length; row++) {
      const value = next[row] as number;
      if (value < -1) {
        throw new InputError(
          `The returns in ${name} look like percentages: ${securities[security[row] as number]} has ${value} on ${date}, and nothing loses more than 1. ${advice}`,
        );
      }
      if (value) moves++;
      if (Math.abs(value) > HUGE_RETURN) huge++;
      if (value >= 1) doubling++;
    }
  }
  // A few rows may be a worked example with round numbers.
  if ((moves >= 20 ? huge : doubling) > moves / 2)
    throw new InputError(`The returns in ${name} look like percentages: most are over ${HUGE_RETURN} a day. ${advice}`);
}
