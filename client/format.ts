// Text for terminals.

/** Documents' text must not steer the terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n]/gu, " ");

export const count = (value: number): string => Math.round(value).toLocaleString("en-US");
export const plural = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${value === 1 ? one : many}`;
export const percent = (share: number): string => `${Number((share * 100).toFixed(2))}%`;
/** A few answers of a model cost less than a cent, which is not nothing. */
export function dollars(value: number): string {
  const digits = value > 0 && value < 0.005 ? { maximumSignificantDigits: 2 } : {};
  return value.toLocaleString("en-US", { style: "currency", currency: "USD", ...digits });
}

/** One argument of a suggested command. */
export function shellWord(text: string): string {
  if (/^[\w./-]+$/.test(text)) return text;
  return /["$`\\!]/.test(text) ? `'${text.replaceAll("'", "'\\''")}'` : `"${text}"`;
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${Math.max(1, Math.round(seconds))} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

export function shorten(text: string, width: number): string {
  const line = text.replace(/\s+/g, " ");
  return line.length > width ? `${line.slice(0, width - 1).toWellFormed()}…` : line;
}

/** Aligned columns, with numbers on the right. */
export function table(columns: readonly string[], rows: readonly (readonly unknown[])[], cellWidth = 60): string[] {
  const show = (value: unknown): string =>
    shorten(value == null ? "" : typeof value === "object" ? JSON.stringify(value) : String(value), cellWidth);
  const cells = [columns, ...rows].map((row) => row.map(show));
  const widths = columns.map((_, index) => cells.reduce((width, row) => Math.max(width, row[index]?.length ?? 0), 0));
  const numeric = columns.map((_, index) =>
    rows.some((row) => typeof row[index] === "number" || /^\$[\d,.]+$/.test(String(row[index]))),
  );
  const [header = "", ...body] = cells.map((row) =>
    row
      .map((cell, index) => (numeric[index] ? cell.padStart(widths[index] ?? 0) : cell.padEnd(widths[index] ?? 0)))
      .join("  ")
      .trimEnd(),
  );
  return [header, widths.map((width) => "-".repeat(width)).join("  "), ...body];
}

/** What a suggested command needs in order to find this lake. */
export const dataOption = (data: string): string => (data === "data" ? "" : ` --data ${shellWord(data)}`);
