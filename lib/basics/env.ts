/** Environment variables, as `process.env` has them. */
export type Env = Record<string, string | undefined>;
