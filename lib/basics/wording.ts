// Numbers and texts in a few words. Workflows use this too, so it depends on no locale.

export const grouped = (digits: string): string => digits.replace(/\B(?=(\d{3})+(?!\d))/g, ",");

export const dollars = (value: number): string => `$${grouped(value.toFixed(2))}`;

export const counted = (value: number, one: string, many = `${one}s`): string =>
  `${grouped(value.toFixed(0))} ${value === 1 ? one : many}`;

/** One line of at most `width` characters. */
export function shortened(text: string, width: number): string {
  const line = text.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return (line.length > width ? `${line.slice(0, width - 1)}…` : line).toWellFormed();
}

/** For Markdown. In a code span nothing is markup or a link, as long as nothing in it ends the span. */
export const verbatim = (text: string, width = 200): string => `\`${shortened(text, width).replaceAll("`", "'")}\``;
