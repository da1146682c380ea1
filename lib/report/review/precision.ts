/** The normal quantile of a two-sided 95% interval. */
const Z = 1.959964;

export interface Precision {
  reviewed: number;
  correct: number;
  /** Null without a mark, as are the ends of its 95% interval. */
  precision: number | null;
  low: number | null;
  high: number | null;
}

/** Wilson's interval, which stays honest for a few marks, and where all of them agree. */
export function precisionOf(correct: number, reviewed: number): Precision {
  if (reviewed === 0) return { reviewed, correct, precision: null, low: null, high: null };
  const precision = correct / reviewed;
  const centre = (correct + Z ** 2 / 2) / (reviewed + Z ** 2);
  const reach = (Z * Math.sqrt(correct * (1 - precision) + Z ** 2 / 4)) / (reviewed + Z ** 2);
  const low = correct === 0 ? 0 : centre - reach;
  const high = correct === reviewed ? 1 : centre + reach;
  return { reviewed, correct, precision, low, high };
}
