// The compiler writes declarations for every file, and the package needs only those that its exports lead to.
import { readdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, resolve } from "node:path";

const RELATIVE_IMPORT = /"(\.\.?\/[^"]+)\.js"/g;

export function keepOnlyPublicTypes(folder, entry) {
  const needed = new Set([resolve(entry)]);
  // A set's loop also visits what is added during it.
  for (const file of needed) {
    for (const [, name] of readFileSync(file, "utf8").matchAll(RELATIVE_IMPORT)) {
      needed.add(resolve(dirname(file), `${name}.d.ts`));
    }
  }
  for (const name of readdirSync(folder, { recursive: true })) {
    const file = resolve(folder, name);
    if (file.endsWith(".d.ts") && !needed.has(file)) rmSync(file);
  }
}
