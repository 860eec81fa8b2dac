import type { RejudgeChange, RejudgeDetail, RejudgeView } from '../../src/control/api/rejudges.ts';
import { request } from '../../src/control/request.ts';
import {
  describeChange,
  describeEffect,
  describeGrade,
  describeProgress,
  describeTestTally,
  describeVerdicts,
} from '../../src/control/wording/rejudges.ts';
import { postEach } from '../model/plans.ts';
import { mayDo, onlyTeaches } from '../model/rights.ts';
import type { Action, Column, Context, Screen } from '../model/screen.ts';
import type { Span, Tone } from '../text.ts';
import { ABOUT_COLUMNS } from './about-columns.ts';
import { pauseProblemAction } from './pause-problem.ts';
import { describeReach, rejudgeActions } from './rejudge-actions.ts';
import { RejudgedScreen } from './rejudged.ts';
import { shortTime } from './short-time.ts';
import { Table } from './table.ts';

const TONES: Record<RejudgeView['state'], Tone> = {
  running: 'accent',
  ready: 'warning',
  applied: 'good',
  undone: 'dim',
  cancelled: 'dim',
};
const TALLIED_TESTS = 3;

const toneOfState = ({ state, staged }: RejudgeView): Tone =>
  state === 'applied' && staged > 0 ? 'warning' : TONES[state];

/** `problem` is the one that the new rejudge's screen can pause. */
function restageAction(context: Context, rejudges: RejudgeView[], problem?: number): Action {
  const { link } = context;
  const requests = rejudges
    .filter(({ changedProblem }) => changedProblem)
    .map(({ id }) => request('POST /rejudges/{rejudge}/restage', { rejudge: id }));
  const [first] = requests;
  const restage = async (): Promise<string> => {
    if (!first || requests.length > 1) return postEach(link, requests, 'Staged', 'new rejudge')();
    const staged = await link.send(first);
    context.replace(new RejudgeScreen(context, staged.id, problem));
    return staged.message;
  };
  return {
    key: 'r',
    label: 'stage again',
    name: 'stage a rejudge again',
    help: 'Stage a rejudge again, if it has gone out of date',
    applies: first !== undefined,
    // It takes the same submissions and changes no grade. The new rejudge's screen says what it covers.
    keepsToAssignment: true,
    plan: () => (first ? { run: restage } : 'Only a rejudge that is out of date is staged again'),
  };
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
      const cure = mayDo(this.context.link) ? ' r stages it again.' : '';
      return [
        [' ', [' OUT OF DATE ', 'alarm'], ` It cannot be applied.${cure}`],
        [`  Problem ${page.changedProblem}: ${this.#whyOutdated ?? '…'}`],
      ];
    }
    const next = page.state === 'ready' ? '. Nothing has changed yet' : '';
    const reach = describeReach(this.context.link, page);
    return [
      [' ', [` ${describeProgress(page).toUpperCase()} `, toneOfState(page)], ` ${describeEffect(page)}${next}`],
      ...(reach ? [[[`  ${reach}`, 'notice'] as Span]] : []),
      [`  ${page.tests.slice(0, TALLIED_TESTS).map(describeTestTally).join('; ')}`],
      ...describeVerdicts(page).map((line) => [`  ${line}`]),
    ];
  }

  columns(): Column<RejudgeChange>[] {
    const toneOf = ({ before, after }: RejudgeChange): Tone | undefined => {
      if (after.score === before.score) return undefined;
      return after.score > before.score ? 'good' : 'bad';
    };
    return [
      ...ABOUT_COLUMNS.map((column) =>
        ['Subm', 'Student'].includes(column.title) ? column : { ...column, isExtra: true },
      ),
      { title: 'Before', sort: 'before', cell: ({ before }) => describeGrade(before), alignRight: true },
      { title: 'After', sort: 'after', cell: (row) => [describeGrade(row.after), toneOf(row)], alignRight: true },
      { title: 'Tests', cell: (row) => this.noteOn(row), least: 14 },
    ];
  }

  noteOn(row: RejudgeChange): string {
    return describeChange(row, this.list.page?.state);
  }

  detailOf({ submission }: RejudgeChange): Screen {
    return new RejudgedScreen(this.context, this.id, submission);
  }

  override actions(): Action[] {
    const { context, problem, list, id } = this;
    const rows = list.marked.size > 0 ? list.chosen : undefined;
    return [
      restageAction(context, list.page ? [list.page] : [], problem),
      ...rejudgeActions(context.link, { ids: list.error ? [] : [id], viewOf: () => list.page, rows }),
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
    return `There has been no rejudge.${mayDo(link) ? ' r on the Problems screen stages one.' : ''}`;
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
        cell: (row) => (row.changedProblem ? ['out of date', 'bad'] : [describeProgress(row), toneOfState(row)]),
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
    const { context, list } = this;
    const chosen = list.chosen.sort((a, b) => b.id - a.id);
    const viewOf = (wanted: number): RejudgeView | undefined =>
      [...(list.page?.items ?? []), ...chosen].find(({ id }) => id === wanted);
    return [
      restageAction(context, chosen),
      ...rejudgeActions(context.link, { ids: chosen.map(({ id }) => id), viewOf }),
    ];
  }
}
