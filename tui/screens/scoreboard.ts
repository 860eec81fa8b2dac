import type { ScoreboardView } from '../../src/control/api/assignments.ts';
import { request } from '../../src/control/request.ts';
import type { Column, Context, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { GradesScreen } from './grades.ts';
import { MAY_BE_WRONG, markIf } from './outdated-marks.ts';
import { PointsTable } from './points-table.ts';

type Line = ScoreboardView['items'][number];

/** Rank, username, name, class, total, accepted, solved and penalty come before the problems. */
const FIXED: Omit<Column<Line>, 'title' | 'cell'>[] = [
  { alignRight: true },
  { least: 8 },
  { least: 10 },
  { isExtra: true },
  { alignRight: true },
  { alignRight: true, isExtra: true },
  { alignRight: true, isExtra: true },
  { alignRight: true },
];
const TOTAL = 4;

export class ScoreboardScreen extends PointsTable<Line, ScoreboardView> {
  readonly title = 'Scoreboard';
  readonly ifEmpty = 'Nobody has a result yet.';

  constructor(context: Context) {
    super(context, (query) => request('GET /scoreboards/{assignment}', query));
  }

  protected usernameOf({ cells }: Line): string {
    return cells[1] ?? '';
  }

  protected studentColumns(): Column<Line>[] {
    return this.#allColumns().slice(0, FIXED.length);
  }

  protected problemColumns(): Column<Line>[] {
    return this.#allColumns().slice(FIXED.length);
  }

  #allColumns(): Column<Line>[] {
    const cellOf = (line: Line, index: number): Span => {
      const text = line.cells[index] ?? '';
      if (index === TOTAL) return markIf(line.outdated.includes(true), [text, 'bold']);
      if (index < FIXED.length) return text;
      const problem = index - FIXED.length;
      const toneOfPoints = line.full[problem] ? 'good' : 'bad';
      return markIf(line.outdated[problem], [text, text === '-' ? 'dim' : toneOfPoints]);
    };
    return (this.list.page?.header ?? []).map(
      (title, index): Column<Line> => ({
        title,
        cell: (line) => cellOf(line, index),
        sort: `column${index}`,
        ...(FIXED[index] ?? { alignRight: true, least: 4 }),
      }),
    );
  }

  noteOn({ outdated }: Line): string | null {
    return outdated.includes(true) ? MAY_BE_WRONG : null;
  }

  override viewKeys(): ViewKey[] {
    const grades: ViewKey = {
      keys: ['v'],
      hint: 'v',
      label: 'grades',
      help: "View the assignment's grades, with a row for every student",
      press: () => this.context.open(new GradesScreen(this.context, this.shownId)),
    };
    return super.viewKeys().toSpliced(1, 0, grades);
  }
}
