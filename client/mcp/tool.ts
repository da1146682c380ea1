import type { McpServer, ToolAnnotations } from "@modelcontextprotocol/server";
import { z } from "zod";
import { messageOf } from "../../lib/basics/errors.js";

export type Tool = (server: McpServer) => void;

export const READS: ToolAnnotations = { readOnlyHint: true, openWorldHint: false };

export const day = z.iso.date("must be a day, as YYYY-MM-DD");
export const screenName = z.string().describe("A screen's name, as list_screens gives it");

/** Its result is JSON, and an error is a result too, so that the agent can read it and try again. */
export function tool<Shape extends z.ZodRawShape>(
  name: string,
  about: { description: string; input: Shape; annotations: ToolAnnotations },
  answer: (input: z.infer<z.ZodObject<Shape>>) => Promise<object>,
): Tool {
  const { description, input, annotations } = about;
  const inputSchema: z.ZodType = z.strictObject(input);
  return (server) =>
    void server.registerTool(name, { description, inputSchema, annotations }, async (given) => {
      try {
        const text = JSON.stringify(await answer(given as z.infer<z.ZodObject<Shape>>));
        return { content: [{ type: "text", text }], structuredContent: JSON.parse(text) };
      } catch (error) {
        return { content: [{ type: "text", text: messageOf(error) }], isError: true };
      }
    });
}
