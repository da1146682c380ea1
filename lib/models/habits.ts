// How one model on one server must be asked. The lake remembers it, so that no later request pays to find it out.
import { z } from "zod";

const SETTINGS = ["max_tokens", "temperature", "json_schema"] as const;
export type Setting = (typeof SETTINGS)[number];

export const habitsSchema = z.object({
  refused: z.array(z.enum(SETTINGS)).default([]),
  /** The tokens beyond a question's own allowance that its answers have needed, as for reasoning. */
  extraRoom: z.int().default(0),
});

export type Habits = z.infer<typeof habitsSchema>;

export const isSetting = (name: string): name is Setting => SETTINGS.includes(name as Setting);
