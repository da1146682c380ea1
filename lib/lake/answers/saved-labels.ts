// How a screen's chunks are labelled. The rows of its `labels` table always answer the question that is saved here.
import { z } from "zod";
import { modelSchema } from "../../models/model.js";
import { hashOf } from "../../storage/files.js";
import type { ScreenFolder } from "../screens.js";
import { LABEL_TABLES } from "../tables/columns.js";

/** The label of a pair that none of the analyst's labels fits. */
export const NO_LABEL = "none";

const labelSchema = z.object({ name: z.string(), description: z.string(), text: z.string().optional() });

const labellingSchema = z.object({
  theme: z.string().optional(),
  labels: z.array(labelSchema),
  /** Without one, runs label nothing. */
  model: modelSchema.optional(),
  /** Set by `--no-label`: the rows stay, and runs add none. */
  isPaused: z.boolean().optional(),
});

export type Label = z.infer<typeof labelSchema>;
export type Labelling = z.infer<typeof labellingSchema>;

export function readLabelling(screen: ScreenFolder): Promise<Labelling | undefined> {
  return screen.records.read(screen.key("labelling.json"), labellingSchema);
}

/** The same for two labellings whose answers may stand in one table. Search texts, prices and rates play no part. */
export function questionOf({ theme, labels, model }: Labelling): string {
  return hashOf(["labels", theme ?? null, labels.map(({ name, description }) => [name, description]), model?.name]);
}

/** Guards the labelling and its tables. Take it after the publishing lock, if you need both. */
export function withLabelsLocked<T>(screen: ScreenFolder, work: () => Promise<T>): Promise<T> {
  return screen.lake.locked(screen.key("labels.lock"), work);
}

/** The rows of another question go first, so that no crash can leave them under the new one. Their answers are kept. */
export function saveLabelling(screen: ScreenFolder, labelling: Labelling): Promise<void> {
  return withLabelsLocked(screen, async () => {
    const before = await readLabelling(screen);
    if (!before || questionOf(before) !== questionOf(labelling)) {
      for (const table of LABEL_TABLES) await screen.lake.files.remove(`${table}/${screen.name}`);
    }
    await screen.records.write(screen.key("labelling.json"), labelling);
  });
}
