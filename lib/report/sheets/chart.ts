// A chart of stacked columns beside a sheet's table. It reads the cells, so it follows the reader's filters.

export interface Chart {
  title: string;
  /** Ranges of cells, such as `Trend!$A$2:$A$9`. A series is named by one cell. */
  days: string;
  series: { name: string; values: string }[];
  /** The column at which it starts, from 0. */
  column: number;
}

const DRAWING = "http://schemas.openxmlformats.org/drawingml/2006";
const [COLUMNS, ROWS] = [12, 22];
const COLOURS = "2F74D0 E08A2B 3D9E6B C9463D 8565C4 3BAEC2 B5A222 D06BA5 17478C 8C5A2B 7A8596 9CC56B".split(" ");

const fillOf = (colour: string | undefined): string => `<a:solidFill><a:srgbClr val="${colour}"/></a:solidFill>`;

export function chartXml({ title, days, series }: Chart): string {
  const columns = series.map(
    (
      { name, values },
      index,
    ) => `<ser><idx val="${index}"/><order val="${index}"/><tx><strRef><f>${name}</f></strRef></tx>
<spPr>${fillOf(COLOURS[index % COLOURS.length])}</spPr><invertIfNegative val="0"/>
<cat><numRef><f>${days}</f></numRef></cat><val><numRef><f>${values}</f></numRef></val></ser>`,
  );
  const axis = (id: number, side: string, grid: string, format: string): string =>
    `<axId val="${id}"/><scaling><orientation val="minMax"/></scaling><delete val="0"/><axPos val="${side}"/>${grid}
<numFmt formatCode="${format}" sourceLinked="0"/><majorTickMark val="none"/><minorTickMark val="none"/><tickLblPos val="nextTo"/>
<crossAx val="${3 - id}"/><crosses val="autoZero"/>`;
  const grid = `<majorGridlines><spPr><a:ln>${fillOf("D8DDE5")}</a:ln></spPr></majorGridlines>`;
  return `<chartSpace xmlns="${DRAWING}/chart" xmlns:a="${DRAWING}/main"><roundedCorners val="0"/><chart>
<title><tx><rich><a:bodyPr/><a:p><a:r><a:rPr sz="1200" b="1"/><a:t>${title}</a:t></a:r></a:p></rich></tx><overlay val="0"/></title>
<plotArea><barChart><barDir val="col"/><grouping val="stacked"/><varyColors val="0"/>${columns.join("")}
<gapWidth val="40"/><overlap val="100"/><axId val="1"/><axId val="2"/></barChart>
<catAx>${axis(1, "b", "", "yyyy-mm-dd")}<auto val="0"/></catAx>
<valAx>${axis(2, "l", grid, "General")}<crossBetween val="between"/></valAx></plotArea>
<legend><legendPos val="b"/><overlay val="0"/></legend><plotVisOnly val="1"/></chart>
<spPr>${fillOf("FFFFFF")}</spPr></chartSpace>`;
}

/** Where the chart lies. `relations` is the namespace by which it points to the chart's own file. */
export function drawingXml({ column, title }: Chart, relations: string): string {
  const corner = (column: number, row: number): string =>
    `<col>${column}</col><colOff>0</colOff><row>${row}</row><rowOff>0</rowOff>`;
  return `<wsDr xmlns="${DRAWING}/spreadsheetDrawing" xmlns:a="${DRAWING}/main"><twoCellAnchor editAs="absolute">
<from>${corner(column, 1)}</from><to>${corner(column + COLUMNS, ROWS)}</to>
<graphicFrame macro=""><nvGraphicFramePr><cNvPr id="2" name="${title}"/><cNvGraphicFramePr/></nvGraphicFramePr>
<xfrm><a:off x="0" y="0"/><a:ext cx="0" cy="0"/></xfrm><a:graphic><a:graphicData uri="${DRAWING}/chart">
<c:chart xmlns:c="${DRAWING}/chart" xmlns:r="${relations}" r:id="rId1"/></a:graphicData></a:graphic></graphicFrame>
<clientData/></twoCellAnchor></wsDr>`;
}
