// The embeddable viewer. Its names, options and events are those of the vendor's widget.
import { fill, h, request } from "../dom.js";
import { type OpenDocument, showDocument, showState } from "./pane.js";
import styles from "./viewer.css";

export type Theme = { preset?: "light" | "dark" | "auto" } & Record<string, string | undefined>;
export type Listener = (event: { instanceName: string; timestamp: number; data: unknown }) => void;

export interface Config {
  container: string | HTMLElement;
  proxyUrl: string;
  instanceId?: string;
  manager?: BigdataWidgetManager;
  getHeaders?(): Record<string, string> | Promise<Record<string, string>>;
  openDocument?: OpenDocument;
  theme?: Theme;
}

const ASSETS = new URL("pdfjs/", (document.currentScript as HTMLScriptElement | null)?.src || location.href).href;

/** Gives several viewers one base theme. */
export class BigdataWidgetManager {
  readonly widgets = new Set<BigdataDocumentWidget>();
  theme: Theme;

  constructor({ theme = {} }: { theme?: Theme } = {}) {
    this.theme = theme;
  }

  setTheme(theme: Theme): void {
    this.theme = theme;
    for (const widget of this.widgets) widget.applyTheme();
  }
}

export class BigdataDocumentWidget {
  readonly #config: Config;
  readonly #shadow: ShadowRoot;
  readonly #listeners = new Map<string, Set<Listener>>();
  readonly #parts = {
    bar: h("div", { class: "bar" }),
    content: h("div", { class: "content", tabindex: 0, role: "group", "aria-label": "Document" }),
  };
  readonly #root = h("div", { class: "root" }, this.#parts.bar, this.#parts.content);
  #loading: AbortController | undefined;
  #destroyed = false;

  constructor(config: Config) {
    const container =
      typeof config.container === "string" ? document.querySelector(config.container) : config.container;
    if (!container) throw new Error(`The viewer's container ${config.container} is not on the page.`);
    if (typeof config.proxyUrl !== "string" || !config.proxyUrl)
      throw new Error("The viewer needs a proxyUrl, such as http://127.0.0.1:8080/proxy.");
    this.#config = config;
    this.#shadow = container.shadowRoot ?? container.attachShadow({ mode: "open" });
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(styles);
    this.#shadow.adoptedStyleSheets = [sheet];
    fill(this.#shadow, this.#root);
    config.manager?.widgets.add(this);
    this.applyTheme();
    showState(this.#parts, "No document is open.");
    // Later, so that listeners added right after construction hear these.
    setTimeout(() => {
      this.emit("ready", { widgetName: "BIGDATA_DOCUMENT_WIDGET" });
      if (config.openDocument && !this.#loading) this.emit("opendocument", config.openDocument);
    });
  }

  applyTheme(): void {
    const { preset = "light", ...values } = { ...this.#config.manager?.theme, ...this.#config.theme };
    this.#root.style.cssText = "";
    this.#root.dataset.preset = preset;
    for (const [name, value] of Object.entries(values)) this.#root.style.setProperty(`--given-${name}`, value ?? null);
  }

  addListener(event: string, listener: Listener): void {
    this.#listeners.set(event, (this.#listeners.get(event) ?? new Set()).add(listener));
  }

  removeListener(event: string, listener: Listener): void {
    this.#listeners.get(event)?.delete(listener);
  }

  emit(event: string, data: unknown): void {
    if (this.#destroyed) return;
    if (event === "opendocument") void this.#open(data as OpenDocument);
    const instanceName = this.#config.instanceId ?? "document";
    for (const listener of this.#listeners.get(event) ?? []) listener({ instanceName, timestamp: Date.now(), data });
  }

  destroy(): void {
    this.#destroyed = true;
    this.#loading?.abort();
    this.#config.manager?.widgets.delete(this);
    this.#root.remove();
  }

  async #open(wanted: OpenDocument): Promise<void> {
    this.#loading?.abort();
    this.#loading = new AbortController();
    const { signal } = this.#loading;
    const { proxyUrl, getHeaders } = this.#config;
    const get = async (path: string): Promise<Response> =>
      request(proxyUrl.replace(/\/+$/, "") + path, { headers: await getHeaders?.(), signal });
    showState(this.#parts, "Loading the document…");
    try {
      await showDocument({ ...this.#parts, get, signal, assets: ASSETS }, wanted);
    } catch (error) {
      if (!signal.aborted) showState(this.#parts, `The document cannot be shown. ${(error as Error).message}`, "alert");
    }
  }
}

export const init = (config: Config): BigdataDocumentWidget => new BigdataDocumentWidget(config);
