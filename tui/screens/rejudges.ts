import type { RejudgeChange, RejudgeDetail, RejudgeView } from '../../src/control/api/rejudges.ts';
import { LARGEST_WINDOW } from '../../src/control/constants.ts';
import {
  describeChange,
  describeEffect,
  describeGrade,
  describeGradeChanges,
  describeProgress,
  describeTestTally,
} from '../../src/control/rejudge-wording.ts';
import { request } from '../../src/control/request.ts';
import { countOf } from '../../src/support/text.ts';
import type { Link } from '../model/link.ts';
import { post } from '../model/plans.ts';
import { mayDo, onlyTeaches } from '../model/rights.ts';
import type { Action, Column, Context, Screen } from '../model/screen.ts';
import type { Span, Tone } from '../text.ts';
import { pauseProblemAction } from './pause-problem.ts';
import { ABOUT_COLUMNS } from './queue.ts';
import { shortTime } from './short-time.ts';
import { SubmissionScreen } from './submission.ts';
import { Table } from './table.ts';

const TONES: Record<RejudgeView['state'], Tone> = {
  running: 'accent',
  ready: 'warning',
  applied: 'good',
  undone: 'dim',
  cancelled: 'dim',
};
const TALLIED_TESTS = 3;

/** `problem` is the one that the new rejudge's screen can pause. */
function restageAction(context: Context, rejudge: RejudgeView | undefined, problem?: number): Action {
  const stale = rejudge?.changedProblem ? rejudge : undefined;
  const restage = async (id: number): Promise<string> => {
    const staged = await context.link.send(request('POST /rejudges/{rejudge}/restage', { rejudge: id }));
    context.replace(new RejudgeScreen(context, staged.id, problem));
    return staged.message;
  };
  return {
    key: 'r',
    label: 'stage again',
    name: 'stage a rejudge again',
    help: 'Stage a rejudge again, if it has gone out of date',
    applies: stale !== undefined,
    plan: () => (stale ? { run: () => restage(stale.id) } : 'Only a rejudge that is out of date is staged again'),
  };
}

function rejudgeActions(link: Link, rejudge: RejudgeView | undefined): Action[] {
  const action = (
    key: string,
    verb: 'apply' | 'undo' | 'cancel',
    help: string,
    applies: boolean,
    otherwise: string,
    lines: (rejudge: RejudgeView) => string[] | Promise<string[]>,
  ): Action => ({
    key,
    label: verb,
    name: `${verb} a rejudge`,
    help,
    applies,
    async plan() {
      if (!rejudge || !applies) return otherwise;
      const title = `${verb[0]?.toUpperCase()}${verb.slice(1)} rejudge ${rejudge.id}?`;
      return {
        ...post(link, request(`POST /rejudges/{rejudge}/${verb}`, { rejudge: rejudge.id })),
        question: { title, lines: await lines(rejudge) },
      };
    },
  });
  const { state, kind } = rejudge ?? {};
  return [
    action(
      'A',
      'apply',
      'Apply a staged rejudge, which changes the grades',
      state === 'ready' && !rejudge?.changedProblem,
      rejudge?.changedProblem
        ? 'It is out of date, so it cannot be applied. r stages it again'
        : 'Only a staged rejudge that is ready can be applied',
      async (own) => {
        const { items, total } = await link.send(
          request('GET /rejudges/{rejudge}/grades', { rejudge: own.id, limit: LARGEST_WINDOW }),
        );
        return [`Scores: ${describeEffect(own)}.`, ...describeGradeChanges(items, total), 'z undoes it.'];
      },
    ),
    action(
      'z',
      'undo',
      'Undo a rejudge: put back the earlier grades',
      state === 'applied' || (state === 'running' && kind !== 'staged'),
      'Only a rejudge that has changed results can be undone',
      ({ done, failed }) => [
        `Up to ${countOf(done - failed, 'submission')} get their earlier scores, finals and result pages back.`,
      ],
    ),
    action(
      'd',
      'cancel',
      'Cancel a rejudge that is running or not yet applied',
      state === 'ready' || state === 'running',
      'Only a rejudge that is running or ready can be cancelled',
      () => [
        kind === 'staged'
          ? 'Its results are dropped. It has changed nothing.'
          : 'The rest leaves the queue. The results so far stay.',
      ],
    ),
  ];
}

/** Who gains and who loses by one rejudge. */
export class RejudgeScreen extends Table<RejudgeChange, RejudgeDetail> {
  readonly keepsToAssignment = true;
  readonly title: string;
  #whyOutdated: string | null = null;
  #unwatch: (() => void) | undefined;

  constructor(
    context: Context,
    private readonly id: number,
    private readonly problem?: number,
  ) {
    super(context, (query) => request('GET /rejudges/{rejudge}', { rejudge: id, ...query }));
    this.title = `Rejudge ${id}`;
  }

  override show(): void {
    super.show();
    this.#unwatch ??= this.context.link.watch(request('GET /rejudges/{rejudge}/restage', { rejudge: this.id }), {
      onBody: ({ why }) => {
        this.#whyOutdated = why;
      },
      onRefusal: () => {},
    });
  }

  override hide(): void {
    super.hide();
    this.#unwatch?.();
    this.#unwatch = undefined;
  }

  get ifEmpty(): string {
    return this.list.page?.state === 'running' ? 'No result has changed so far.' : 'No result changes.';
  }

  override summary(): string {
    return this.list.page ? `(${this.list.page.subject})` : '';
  }

  preface(): Span[][] {
    const { page } = this.list;
    if (!page) return [];
    if (page.changedProblem) {
      const cure = mayDo(this.context.link, {}) ? ' r stages it again.' : '';
      return [
        [' ', [' OUT OF DATE ', 'alarm'], ` It cannot be applied.${cure}`],
        [`  Problem ${page.changedProblem}: ${this.#whyOutdated ?? '…'}`],
      ];
    }
    const next = page.state === 'ready' ? '. Nothing has changed yet' : '';
    return [
      [' ', [` ${describeProgress(page).toUpperCase()} `, TONES[page.state]], ` ${describeEffect(page)}${next}`],
      [`  ${page.tests.slice(0, TALLIED_TESTS).map(describeTestTally).join('; ')}`],
    ];
  }

  columns(): Column<RejudgeChange>[] {
    const toneOf = ({ before, after }: RejudgeChange): Tone | undefined =>
      after.score > before.score ? 'good' : after.score < before.score ? 'bad' : undefined;
    return [
      ...ABOUT_COLUMNS.map((column) =>
        ['Subm', 'Student'].includes(column.title) ? column : { ...column, isExtra: true },
      ),
      { title: 'Before', sort: 'before', cell: ({ before }) => describeGrade(before), alignRight: true },
      { title: 'After', sort: 'after', cell: (row) => [describeGrade(row.after), toneOf(row)], alignRight: true },
      { title: 'Tests', cell: describeChange, least: 14 },
    ];
  }

  noteOn(row: RejudgeChange): string {
    return describeChange(row);
  }

  detailOf({ submission }: RejudgeChange): Screen {
    return new SubmissionScreen(this.context, submission);
  }

  override actions(): Action[] {
    const { context, problem } = this;
    return [
      restageAction(context, this.list.page, problem),
      ...rejudgeActions(context.link, this.list.page),
      {
        ...pauseProblemAction(context, problem),
        help: 'Pause or resume its problem if you came by r, or else all judging',
        isBound: problem !== undefined,
      },
    ];
  }
}

export class RejudgesScreen extends Table<RejudgeView> {
  readonly keepsToAssignment = true;
  readonly title = 'Rejudges';

  constructor(context: Context) {
    super(context, (query) => request('GET /rejudges', query), true);
  }

  get ifEmpty(): string {
    const { link } = this.context;
    if (onlyTeaches(link)) return 'No work of your classes has been rejudged.';
    return `There has been no rejudge.${mayDo(link, {}) ? ' r on the Problems screen stages one.' : ''}`;
  }

  columns(): Column<RejudgeView>[] {
    return [
      { title: 'Id', sort: 'id', cell: (row) => row.id, alignRight: true },
      { title: 'Started', cell: ({ startedAt }, now) => [shortTime(startedAt, now), 'dim'] },
      { title: 'By', sort: 'actor', cell: (row) => row.actor, least: 8 },
      { title: 'Of', sort: 'subject', cell: (row) => row.subject, least: 10 },
      {
        title: 'State',
        sort: 'state',
        cell: (row) => (row.changedProblem ? ['out of date', 'bad'] : [describeProgress(row), TONES[row.state]]),
      },
      { title: 'Done', sort: 'done', cell: (row) => row.done, alignRight: true },
      { title: 'Higher', sort: 'higher', cell: (row) => row.higher, alignRight: true },
      { title: 'Lower', sort: 'lower', cell: (row) => row.lower, alignRight: true },
    ];
  }

  noteOn(row: RejudgeView): string {
    return row.changedProblem ? 'It cannot be applied. Enter says why' : describeEffect(row);
  }

  detailOf({ id }: RejudgeView): Screen {
    return new RejudgeScreen(this.context, id);
  }

  override actions(): Action[] {
    const { selected } = this.list;
    return [restageAction(this.context, selected), ...rejudgeActions(this.context.link, selected)];
  }
}
