declare module "*.css" {
  const text: string;
  export default text;
}

declare module "pdfjs-dist/legacy/build/pdf.worker.mjs";
