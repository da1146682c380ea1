// Entity ids, and what spreadsheets do to those that look like numbers.

export const isEntityId = (text: string): boolean => /^[A-Z0-9]{6}$/.test(text);

/** Nearly all real ids are hexadecimal, which tells them from six-letter words and most tickers. */
export const looksLikeId = (text: string): boolean =>
  /^[0-9A-F]{6}$/i.test(text) || (/^[A-Z0-9]{6}$/i.test(text) && /\d/.test(text));

const NUMBER = /^(\d{1,3}(?:[,. \u00A0\u202F']\d{3})+|\d+)(?:[.,](\d+))?(?:E\+?(\d+))?$/i;

/** The ids that a spreadsheet may have turned into `text`: `12000` was `012000`, or `12E003`, or one of a few more. */
export function idsShownAs(text: string): string[] {
  const [, grouped, fraction = "", exponent] = NUMBER.exec(text) ?? [];
  if (grouped === undefined || text.length > 400) return [];
  const digits = grouped.replace(/\D/g, "");
  const value = Number(`${digits}.${fraction}e${exponent ?? 0}`);
  if (!Number.isFinite(value) || !Number.isInteger(value)) return [];
  // `9.54E+32` stands for whatever rounds to it. Stored numbers carry noise in their 17th digit.
  const shown = exponent === undefined ? 15 : Math.min(15, Math.max(3, `${digits}${fraction}`.length));
  const same = (id: string): boolean => Number(id).toPrecision(shown) === value.toPrecision(shown);

  const ids = value < 1e6 && exponent === undefined ? [String(value).padStart(6, "0")] : [];
  for (let width = 1; width <= 4; width++) {
    // Zero times any power is zero.
    const magnitude = value === 0 ? Number.POSITIVE_INFINITY : Math.floor(Math.log10(value));
    const lowest = value === 0 ? 0 : Math.max(0, magnitude - width);
    for (let power = lowest; power <= magnitude && power < 10 ** (5 - width); power++) {
      const nearest = Math.round(value / 10 ** power);
      for (let mantissa = Math.max(0, nearest - 5); mantissa <= nearest + 5 && mantissa < 10 ** width; mantissa++) {
        const id = `${String(mantissa).padStart(width, "0")}E${String(power).padStart(5 - width, "0")}`;
        if (same(id)) ids.push(id);
      }
    }
  }
  return ids;
}
