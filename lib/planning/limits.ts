/** The service's limits, for one request. */
export const MAX_CHUNKS = 1000;
export const MAX_ENTITIES = 500;
/** Not documented for documents; it is the limit of the other lists. */
export const MAX_DOCUMENTS = 500;
export const MAX_NAMES = 100;
export const MAX_MEASURED_DAYS = 365;

/** Baskets are filled to here, since counts are estimates that have differed by 4%. */
export const FILL = 900;
/** A single day up to here is searched whole, which is cheaper than measuring its halves. */
export const LONE_DAY_FILL = 950;
/** A reply with this share of what was asked for may have been cut: near-duplicates are dropped after the cut. */
export const NEAR_CAP = 0.9;

/** Each job is published by itself, so this bounds memory and the wait for the first rows of a backfill. */
export const MAX_JOB_DAYS = 184;
