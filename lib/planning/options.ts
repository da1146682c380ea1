/** How a screen is planned and searched. The names and defaults are the vendor's, but for the first two. */
export interface Method {
  strategy: "default" | "classic";
  /** Lets a complete run leave out, with `none_of`, chunks that an earlier basket already fetches. */
  exclusions: boolean;
  volumeQueryMode: "three_pass" | "iterative";
  maxIterationsPerBatch: number;
  applyVolumeSplits: boolean;
  minPeriodDays: number;
  minEntitiesPerBasket: number;
  contentDiversification: boolean;
  overwriteChunksPerBasket: number | null;
  secondPass: boolean;
  basketFilteredEntities: boolean;
}

export const DEFAULT_METHOD: Method = {
  strategy: "default",
  exclusions: true,
  volumeQueryMode: "three_pass",
  maxIterationsPerBatch: 10,
  applyVolumeSplits: true,
  minPeriodDays: 30,
  minEntitiesPerBasket: 1,
  contentDiversification: true,
  overwriteChunksPerBasket: null,
  secondPass: false,
  basketFilteredEntities: false,
};

/** The options that shape only the classic strategy's plan. */
const CLASSIC_OPTIONS = [
  "volumeQueryMode",
  "maxIterationsPerBatch",
  "applyVolumeSplits",
  "minPeriodDays",
  "minEntitiesPerBasket",
] as const;

/** Two methods with the same key fetch the same chunks. */
export function methodKey(method: Method): string {
  const classic = method.strategy === "classic" ? CLASSIC_OPTIONS.map((name) => method[name]) : [];
  return JSON.stringify([method.strategy, method.overwriteChunksPerBasket, method.secondPass, ...classic]);
}

/** Options that were set, and that the method's strategy has no use for. */
export function unusedOptions(method: Method): string[] {
  return CLASSIC_OPTIONS.filter((name) => method.strategy !== "classic" && method[name] !== DEFAULT_METHOD[name]);
}
