// The bundled app, and the fonts and decoders of pdf.js. Only listed files are served.
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, extname, join } from "node:path";

const TYPES: Record<string, string> = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".css": "text/css; charset=utf-8",
  ".txt": "text/plain; charset=utf-8",
  ".wasm": "application/wasm",
};

export function listAssets(): Map<string, { path: string; type: string }> {
  const { resolve } = createRequire(import.meta.url);
  const pdfjs = dirname(resolve("pdfjs-dist/package.json"));
  const folders = [
    ["", dirname(resolve("#dist/web/index.html"))],
    ...["cmaps", "standard_fonts", "wasm"].map((name) => [`/pdfjs/${name}`, join(pdfjs, name)]),
  ];
  return new Map(
    folders.flatMap(([route, folder = ""]) =>
      readdirSync(folder).map((name) => {
        const asset = { path: join(folder, name), type: TYPES[extname(name)] ?? "application/octet-stream" };
        return [name === "index.html" ? "/" : `${route}/${name}`, asset] as const;
      }),
    ),
  );
}
