import type { Keyed } from '../../src/control/api/common.ts';
import type { Console } from '../console.ts';
import type { Column, TableScreen } from '../model/screen.ts';
import { clean, fit, formatCount, partsOf, type Span, type Tone, widthOf } from '../text.ts';
import { rule } from './rule.ts';

interface MeasuredColumn {
  column: Column<Keyed>;
  cells: [string, Tone | undefined][];
  width: number;
}

const MARGIN = 2;
const COMFORTABLE = 22;
const WIDEST = 70;
/** The widest that each column of a screen has needed, so that columns do not jump as rows come and go. */
const needed = new WeakMap<TableScreen, Map<string, number>>();

function titleOf({ sort }: TableScreen, column: Column<Keyed>): string {
  const isSorted = column.sort !== undefined && column.sort === sort?.replace(/^-/, '');
  const arrow = sort?.startsWith('-') ? '↓' : '↑';
  return clean(column.title) + (isSorted ? arrow : '');
}

function measure(screen: TableScreen, rows: (Keyed | undefined)[], now: number): MeasuredColumn[] {
  const widths = needed.get(screen) ?? new Map<string, number>();
  needed.set(screen, widths);
  return screen.columns().map((column) => {
    const cells = rows.map((row): MeasuredColumn['cells'][number] => {
      const value = row ? (column.cell(row, now) ?? '-') : '';
      const [text, tone] = partsOf(typeof value === 'number' ? String(value) : value);
      return [clean(text), tone];
    });
    const earlier = widths.get(column.title) ?? 0;
    const widest = Math.max(earlier, widthOf(titleOf(screen, column)), ...cells.map(([text]) => widthOf(text)));
    const width = Math.min(WIDEST, widest);
    widths.set(column.title, width);
    return { column, cells, width };
  });
}

/** Leaves out extra columns before it cuts any other short, and then cuts the widest first. */
function layOut(all: MeasuredColumn[], room: number): { columns: MeasuredColumn[]; gap: string } {
  const total = (
    columns: MeasuredColumn[],
    gap: number,
    widthIn = (each: MeasuredColumn): number => each.width,
  ): number => columns.reduce((sum, each) => sum + widthIn(each) + gap, 0);
  const comfortable = ({ column, width }: MeasuredColumn): number =>
    column.least ? Math.min(width, column.isExtra ? column.least : COMFORTABLE) : width;
  const columns = [...all];
  while (total(columns, 2, comfortable) > room && columns.some(({ column }) => column.isExtra))
    columns.splice(
      columns.findLastIndex(({ column }) => column.isExtra),
      1,
    );
  const gap = total(columns, 2, comfortable) > room ? 1 : 2;
  for (let excess = total(columns, gap) - room; excess > 0; excess--) {
    const slack = ({ column, width }: MeasuredColumn): number =>
      column.least && width > column.least ? (width - column.least) * (column.isExtra ? WIDEST : 1) : 0;
    const widest = columns.reduce((best, each) => (slack(each) > slack(best) ? each : best));
    if (slack(widest) === 0) break;
    widest.width--;
  }
  return { columns, gap: ' '.repeat(gap) };
}

/** `row` is undefined until the daemon has sent it. */
function markOf(row: Keyed | undefined, isMarked: boolean): string {
  if (!row) return '…';
  return isMarked ? '•' : ' ';
}

function whyEmpty({ list, search, ifEmpty }: TableScreen, isStale: boolean): string {
  if (list.error !== undefined) return list.error;
  if (isStale && !list.page) return 'Waiting for the daemon…';
  if (search) return 'Nothing matches. Esc clears the filter.';
  return list.page ? ifEmpty : '';
}

export function tableLines(
  screen: TableScreen,
  size: { width: number; height: number },
  { live, navigation }: Console,
): Span[][] {
  const { list, title, search } = screen;
  const { width } = size;
  const preface = (screen.preface?.(width) ?? []).slice(0, Math.max(0, size.height - 3));
  const height = size.height - 2 - preface.length;
  list.resize(Math.max(1, height));
  const indexes = Array.from(
    { length: Math.max(0, Math.min(height, list.total - list.top)) },
    (_, line) => list.top + line,
  );
  const rows = indexes.map((index) => list.rowAt(index));
  const { columns, gap } = layOut(measure(screen, rows, live.now), width - MARGIN);

  const rowLine = (row: Keyed | undefined, line: number): Span[] => {
    const isMarked = row !== undefined && list.marked.has(row.key);
    const ownTone = isMarked ? 'notice' : row && screen.toneOf?.(row);
    const rowTone = live.isStale ? 'dim' : ownTone;
    const select = (): void => list.select(list.top + line);
    const spans = columns.flatMap(({ column, cells, width: own }): Span[] => {
      const [text = '', tone] = cells[line] ?? [];
      const isBadge = !live.isStale && (tone === 'alarm' || tone === 'warning');
      return [
        [fit(text, own, column.alignRight), isBadge ? tone : (rowTone ?? tone), select],
        [gap, rowTone, select],
      ];
    });
    const mark = markOf(row, isMarked);
    if (indexes[line] !== list.cursor) return [[` ${mark}`, rowTone, select], ...spans];
    const text = spans.map((span) => partsOf(span)[0]).join('');
    return [[fit(`▸${mark}${text.trimEnd()}`, width), 'selected', () => navigation.openDetail()]];
  };
  const heading: Span[] = [
    [title, 'bold'],
    ` ${screen.summary()}`,
    [search && `  /${search}`, 'key'],
    [list.marked.size > 0 ? `  ${list.marked.size} marked` : '', 'notice'],
  ];
  const top = rule(
    heading,
    list.total > 0 ? `${formatCount(list.cursor + 1)} of ${formatCount(list.total)}` : '',
    width,
  );
  if (rows.length === 0) return [top, ...preface, [], [[`  ${whyEmpty(screen, live.isStale)}`, 'dim']]];
  const titles = columns.flatMap(({ column, width: own }): Span[] => [
    [fit(titleOf(screen, column), own, column.alignRight), 'bold', () => column.sort && screen.sortBy(column.sort)],
    [gap, 'bold'],
  ]);
  return [top, ...preface, [['  ', 'bold'], ...titles], ...rows.map(rowLine)];
}
