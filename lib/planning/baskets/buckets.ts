/** The vendor's labels for a company's chunks: from `min` up to, and without, `max`. Busiest first. */
export const VOLUME_BUCKETS = {
  high: { min: 500, max: Number.POSITIVE_INFINITY },
  medium: { min: 100, max: 500 },
  low: { min: 1, max: 100 },
  very_low: { min: 0, max: 1 },
} as const;

export type VolumeBucket = keyof typeof VOLUME_BUCKETS;

/** The bucket that most of the counts fall into; the busier one wins a tie. */
export function bucketOf(counts: readonly number[]): VolumeBucket {
  const members = (bucket: VolumeBucket): number =>
    counts.filter((count) => count >= VOLUME_BUCKETS[bucket].min && count < VOLUME_BUCKETS[bucket].max).length;
  const buckets = Object.keys(VOLUME_BUCKETS) as VolumeBucket[];
  return buckets.reduce((best, bucket) => (members(bucket) > members(best) ? bucket : best));
}
