import type { GradesView } from '../../src/control/api/assignments.ts';
import { LONGEST_COMMENT, PERMISSION } from '../../src/control/constants.ts';
import { request } from '../../src/control/request.ts';
import { describeByHand, typedPoints } from '../../src/control/wording/results.ts';
import type { Action, Context, Plan } from '../model/screen.ts';

type Row = GradesView['items'][number];

/** One student's points for one problem. */
interface Cell {
  assignment: number;
  username: string;
  problem: GradesView['problems'][number];
  points: number | null;
  byHand: Row['byHand'][number];
}

const GRADING = { needs: [PERMISSION.manageSite], keepsToAssignment: true, isAloneOnly: true };
const EXAMPLE = '7.5 Right idea, wrong format';

function cellsOf(view: GradesView | undefined, row: Row | undefined): Cell[] {
  if (!view || !row) return [];
  return view.problems.map((problem, at) => ({
    assignment: view.assignment,
    username: row.username,
    problem,
    points: row.points[at] ?? null,
    byHand: row.byHand[at] ?? null,
  }));
}

function readGrade(line: string): { points: number | undefined; comment: string } {
  const [, points = '', comment = ''] = /^\s*(\S*)\s*(.*)$/s.exec(line) ?? [];
  return { points: typedPoints(points), comment };
}

function planSetting({ link }: Context, { assignment, username, problem, points, byHand }: Cell): Plan {
  return {
    question: {
      title: `Set the grade of ${username} for ${problem.name}`,
      lines: [
        points === null ? 'There are no points yet.' : `It is ${points} of ${problem.score} now.`,
        'Type the points, then a comment that the student reads.',
      ],
      entry: {
        text: byHand ? `${byHand.points} ${byHand.comment}` : '',
        longest: LONGEST_COMMENT,
        whyWrong(line) {
          const typed = readGrade(line).points;
          if (typed !== undefined && typed <= problem.score) return undefined;
          return `Begin with points from 0 to ${problem.score}, as in "${EXAMPLE}"`;
        },
      },
    },
    async run(_, line = '') {
      const { points: typed = 0, comment } = readGrade(line);
      const grade = { assignment, username, problem: problem.id, points: typed, comment };
      return (await link.send(request('PUT /assignments/{assignment}/grades/{username}', grade))).message;
    },
  };
}

function planRemoval({ link }: Context, { assignment, username, problem, byHand }: Cell): Plan {
  const grade = { assignment, username, problem: problem.id };
  return {
    question: {
      title: `Remove the hand-set grade of ${username} for ${problem.name}?`,
      lines: [...(byHand ? [describeByHand(byHand)] : []), "The student's results then count again."],
    },
    run: async () => (await link.send(request('DELETE /assignments/{assignment}/grades/{username}', grade))).message,
  };
}

/** Asks which problem is meant, if there are several. */
function forOneCell(
  context: Context,
  cells: Cell[],
  planOf: (context: Context, cell: Cell) => Plan,
  ifNone: string,
  binding: Pick<Action, 'key' | 'label' | 'name' | 'help'>,
): Action {
  const action = { ...GRADING, ...binding, applies: cells.length > 0 };
  const plan = (): Plan | string => {
    const [first] = cells;
    if (!first) return ifNone;
    if (cells.length === 1) return planOf(context, first);
    context.choose(
      'Problem: ',
      cells.map((cell) => ({
        ...action,
        key: '',
        name: `${cell.problem.id} ${cell.problem.name}`,
        plan: () => planOf(context, cell),
      })),
    );
    return 'Choose the problem';
  };
  return { ...action, plan };
}

export function handGradeActions(context: Context, view: GradesView | undefined, row: Row | undefined): Action[] {
  const cells = cellsOf(view, row);
  const setByHand = cells.filter(({ byHand }) => byHand);
  return [
    forOneCell(context, cells, planSetting, 'Select a student first', {
      key: 'e',
      label: 'set grade',
      name: 'set a grade by hand',
      help: "Set the student's grade for a problem by hand, with a comment",
    }),
    forOneCell(context, setByHand, planRemoval, 'This student has no grade that was set by hand', {
      key: 'd',
      label: 'unset',
      name: 'remove a grade that was set by hand',
      help: 'Remove a grade that was set by hand',
    }),
  ];
}
