// The document viewer, over the page. Its script is large, so it is loaded with the first document.
import { button, fill, h } from "../dom.js";
import type * as Viewer from "../viewer/index.js";
import { go, here, hrefTo, type Place } from "./place.js";

let script: Promise<typeof Viewer> | undefined;
let close = (): void => {};

function viewerScript(): Promise<typeof Viewer> {
  script ??= new Promise((resolve, onerror) => {
    const onload = (): void =>
      resolve((window as unknown as { BigdataDocumentViewer: typeof Viewer }).BigdataDocumentViewer);
    document.head.append(h("script", { src: "/viewer.js", onload, onerror }));
  });
  return script;
}

export function showReader({ doc, cnum = "" }: Place): void {
  close();
  if (!doc) return;
  const container = h("div", {}, "Loading…");
  const dialog: HTMLDialogElement = h(
    "dialog",
    { "aria-label": "Document" },
    button("Close", () => dialog.close()),
    container,
  );
  let widget: Viewer.BigdataDocumentWidget | undefined;
  dialog.addEventListener("close", () => {
    widget?.destroy();
    dialog.remove();
    if (here().doc === doc && !document.querySelector("dialog")) go(hrefTo({}));
  });
  close = () => dialog.close();
  document.body.append(dialog);
  dialog.showModal();
  const cnums = cnum.split(",").map(Number);
  viewerScript().then(
    ({ init }) => {
      const openDocument = { documentId: doc, matchesInformation: { cnums }, startAt: cnums[0] };
      if (dialog.open)
        widget = init({ container: fill(container), proxyUrl: "/proxy", theme: { preset: "auto" }, openDocument });
    },
    () => {
      script = undefined;
      fill(container, h("p", { role: "alert" }, "The viewer could not be loaded. Is the server still running?"));
    },
  );
}
