import type { Handler } from "../invocation.js";

export const moved: Handler = async ({ open, print }) => {
  const lake = await open().openLake();
  await lake.declareOriginal();
  print({ data: lake.location }, () => [
    `${lake.location} now has the original's workflows and schedules on a cluster. Restart its workers, and use the original no more.`,
  ]);
};
