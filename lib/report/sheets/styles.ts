// The looks of a workbook's cells.

export interface Style {
  isBold?: boolean;
  isItalic?: boolean;
  /** In points. */
  size?: number;
  /** Colours are six hexadecimal digits. */
  color?: string;
  fill?: string;
  align?: "left" | "center" | "right";
  wraps?: boolean;
  /** As a spreadsheet writes it, such as `0.00`. */
  format?: string;
  hasLine?: boolean;
}

export const XML_HEADER = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
export const MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
/** Lower numbers belong to the built-in formats. */
const FIRST_FORMAT = 164;
/** Every workbook starts with these two. */
const FIXED_FILLS = ["none", "gray125"].map((type) => `<fill><patternFill patternType="${type}"/></fill>`);

/** Numbers the styles as they are used. */
export class Styles {
  readonly #numbers = new Map<string, number>([["{}", 0]]);
  readonly #styles: Style[] = [{}];

  numberOf(style: Style): number {
    const key = JSON.stringify(style);
    const number = this.#numbers.get(key) ?? this.#styles.push(style) - 1;
    this.#numbers.set(key, number);
    return number;
  }

  xml(): string {
    const styles = this.#styles;
    const list = (tag: string, items: string[]): string =>
      items.length > 0 ? `<${tag} count="${items.length}">${items.join("")}</${tag}>` : "";
    const formats = styles.flatMap(({ format }, index) =>
      format ? `<numFmt numFmtId="${FIRST_FORMAT + index}" formatCode="${format.replaceAll('"', "&quot;")}"/>` : [],
    );
    const line = '<border><left/><right/><top/><bottom style="thin"><color rgb="FFD8DDE5"/></bottom></border>';
    return [
      `${XML_HEADER}<styleSheet xmlns="${MAIN}">`,
      list("numFmts", formats),
      list("fonts", styles.map(fontOf)),
      list("fills", [...FIXED_FILLS, ...styles.map(fillOf)]),
      list("borders", ["<border/>", line]),
      list("cellStyleXfs", ['<xf numFmtId="0" fontId="0" fillId="0" borderId="0"/>']),
      list("cellXfs", styles.map(cellFormatOf)),
      list("cellStyles", ['<cellStyle name="Normal" xfId="0" builtinId="0"/>']),
      "</styleSheet>",
    ].join("");
  }
}

function fontOf({ isBold, isItalic, size = 11, color = "1B1F27" }: Style): string {
  const weight = `${isBold ? "<b/>" : ""}${isItalic ? "<i/>" : ""}`;
  return `<font>${weight}<sz val="${size}"/><color rgb="FF${color}"/><name val="Calibri"/><family val="2"/></font>`;
}

function fillOf({ fill = "FFFFFF" }: Style): string {
  return `<fill><patternFill patternType="solid"><fgColor rgb="FF${fill}"/></patternFill></fill>`;
}

function cellFormatOf({ fill, align, wraps, format, hasLine }: Style, index: number): string {
  const parts = `numFmtId="${format ? FIRST_FORMAT + index : 0}" fontId="${index}" fillId="${fill ? FIXED_FILLS.length + index : 0}" borderId="${hasLine ? 1 : 0}"`;
  const applied = 'applyNumberFormat="1" applyFont="1" applyFill="1" applyBorder="1" applyAlignment="1"';
  return `<xf ${parts} xfId="0" ${applied}><alignment horizontal="${align ?? "general"}" ${align === "left" ? 'indent="1" ' : ""}vertical="top" wrapText="${wraps ? 1 : 0}"/></xf>`;
}
