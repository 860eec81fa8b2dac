import type { PairView, SimilarView } from '../../src/control/api/similar.ts';
import { request } from '../../src/control/request.ts';
import { inOrderOfTime, percentOf, whoWasFirst } from '../../src/control/wording/similar.ts';
import { mayDo } from '../model/rights.ts';
import type { Action, Column, Context, Screen, Subject, ViewKey } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { AssignmentTable } from './assignment-table.ts';
import { compareAction, compareWithAction, lookedAtAction, saveKey } from './similar-actions.ts';
import { overviewRows, overviewScreen } from './similar-overview.ts';
import { authorLabel, SimilarPairScreen } from './similar-pair.ts';

const MARGIN = '  ';
/** The footer of a small window has no room for these. */
const MORE_KEYS: Span[] = [
  ['Enter', 'key'],
  ' shows a pair side by side  ',
  ['v', 'key'],
  ' all groups and doubts  ',
  ['H', 'key'],
  ' saves as HTML',
];

function similarityCell({ similarity, isStrong, doubt }: PairView): Span {
  if (doubt) return [`${percentOf(similarity)}?`, 'dim'];
  return [`${percentOf(similarity)} `, isStrong ? 'notice' : undefined];
}

/** An assignment's pairs of similar programs, the most similar first. */
export class SimilarScreen extends AssignmentTable<PairView, SimilarView> {
  readonly title = 'Similar programs';
  /** The one problem whose pairs are listed. */
  #problem: number | undefined;
  /** Remembered, since the daemon then tells only of that one. */
  readonly #problems = new Set<number>();

  constructor(context: Context, assignment?: number) {
    super(
      context,
      (query) => request('GET /assignments/{assignment}/similar', { ...query, problem: this.#problem }),
      assignment,
    );
  }

  get ifEmpty(): string {
    const { page } = this.list;
    if (page?.state === 'running') return 'The pairs appear here. You may leave this screen meanwhile.';
    if (page?.madeAt) return 'No two programs share enough to be listed.';
    if (!mayDo(this.context.link, compareAction(this.context, page)))
      return 'Its instructor or an admin can compare them.';
    return 'Press c to compare them. Nothing leaves this site, and no grade changes.';
  }

  protected resetProblems(): void {
    this.#problem = undefined;
    this.#problems.clear();
  }

  override summary(): string {
    const { page } = this.list;
    if (!page) return 'no assignment';
    const [first, second] = page.problems;
    if (!first) return page.name;
    return `${page.name}, ${second ? 'all problems' : first.name}`;
  }

  preface(width: number): Span[][] {
    const { page, total } = this.list;
    if (!page) return [];
    const rows = overviewRows(page, width - MARGIN.length);
    return [...rows, ...(total > 0 ? [MORE_KEYS] : [])].map((row) => [MARGIN, ...row]);
  }

  columns(): Column<PairView>[] {
    const nameOf = (pair: PairView, which: 0 | 1): string => authorLabel(inOrderOfTime(pair)[which], this.shownId ?? 0);
    return [
      { title: 'Similar', cell: similarityCell, alignRight: true },
      { title: 'Problem', cell: ({ problem }) => problem, least: 7 },
      { title: 'Sent first', cell: (pair) => nameOf(pair, 0), least: 10 },
      { title: 'Sent later', cell: (pair) => nameOf(pair, 1), least: 10 },
      { title: 'Looked at', cell: ({ lookedAt }) => [lookedAt ? `✓ ${lookedAt.by}` : '', 'good'], least: 9 },
      { title: 'Submissions', cell: ({ key }) => [key, 'dim'], isExtra: true },
    ];
  }

  noteOn(pair: PairView): string {
    return pair.doubt ?? whoWasFirst(pair);
  }

  override subject(): Subject {
    return { problemId: this.list.selected?.problemId };
  }

  detailOf({ key }: PairView): Screen {
    return new SimilarPairScreen(this.context, this.shownId ?? 0, key, this.list);
  }

  override actions(): Action[] {
    const { context, list } = this;
    return [
      compareAction(context, list.page),
      compareWithAction(context, list.page, this.readable),
      lookedAtAction(context, this.shownId ?? 0, list.chosen),
    ];
  }

  override viewKeys(): ViewKey[] {
    const { context } = this;
    const { page } = this.list;
    const isCompared = Boolean(page?.madeAt);
    return [
      {
        keys: ['right', 'left', 'l', 'h'],
        hint: '←→',
        label: 'problem',
        help: "List one problem's pairs after another, and then all",
        isBound: isCompared,
        press: (key) => this.#turnProblem(['right', 'l'].includes(key) ? 1 : -1),
      },
      this.assignmentKey(),
      {
        keys: ['v'],
        hint: 'v',
        label: 'groups',
        name: 'groups and doubts in full',
        help: 'View the groups and doubts in full',
        isBound: isCompared,
        press: () => page && context.open(overviewScreen(page)),
      },
      { ...saveKey(context, { assignment: this.shownId ?? 0, problem: this.#problem }), isBound: isCompared },
    ];
  }

  #turnProblem(step: number): void {
    for (const { id } of this.list.page?.problems ?? []) this.#problems.add(id);
    const choices = [undefined, ...this.#problems];
    const current = choices.indexOf(this.#problem);
    this.#problem = choices.at((current + step) % choices.length);
    this.show();
  }
}
