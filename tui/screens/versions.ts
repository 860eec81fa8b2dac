import type { Output } from '../../src/control/api/index.ts';
import type { VersionView } from '../../src/control/api/versions.ts';
import { request } from '../../src/control/request.ts';
import { formatTime } from '../../src/control/wording/figures.ts';
import {
  describeOutdatedCount,
  shortVersion,
  versionChanges,
  versionState,
  whyNotRestorable,
} from '../../src/control/wording/outdated.ts';
import { countOf, printable } from '../../src/support/text.ts';
import { Pager } from '../model/pager.ts';
import { AS_TEACHER } from '../model/rights.ts';
import type { Action, Column, Context, Plan, Screen, Subject, ViewKey } from '../model/screen.ts';
import { planMend, withRejudgeAdvice } from './mend-actions.ts';
import { problemActions } from './problem-actions.ts';
import { shortTime } from './short-time.ts';
import { Table } from './table.ts';
import { textScreen } from './text-screen.ts';

function describeVersion(version: VersionView): string {
  const indented = (changes: string[]): string[] => changes.map((change) => `  ${printable(change)}`);
  const refusal = whyNotRestorable(version);
  return [
    `What changed on ${formatTime(version.at)}`,
    ...indented(versionChanges(version)),
    '',
    ...(refusal ? [`${refusal}.`] : ['What putting it back would change', ...indented(version.restoring)]),
  ].join('\n');
}

/** A problem's history. */
export class VersionsScreen extends Table<VersionView, Output<'GET /problems/{problem}/versions'>> {
  readonly title: string;
  readonly ifEmpty = 'It has no version yet.';

  constructor(
    context: Context,
    private readonly problem: number,
  ) {
    super(context, (query) => request('GET /problems/{problem}/versions', { ...query, problem }), true);
    this.title = `History of problem ${problem}`;
  }

  override summary(): string {
    return this.list.page ? `(${countOf(this.list.total, 'version')})` : '';
  }

  columns(): Column<VersionView>[] {
    return [
      { title: 'Version', cell: shortVersion },
      { title: 'Since', cell: ({ at }, now) => [shortTime(at, now), 'dim'] },
      { title: 'State', cell: (row) => [versionState(row), row.isCurrent ? 'good' : 'dim'] },
      { title: 'What changed', cell: (row) => versionChanges(row).join('; '), least: 20 },
    ];
  }

  noteOn(row: VersionView): string {
    return whyNotRestorable(row) ?? `If it is put back: ${row.restoring.join('; ')}`;
  }

  detailOf(row: VersionView): Screen {
    const pager = new Pager('Version', { toneOf: (line) => (line.startsWith('What') ? 'bold' : undefined) });
    return textScreen(`Version ${shortVersion(row)} of problem ${this.problem}`, pager, describeVersion(row));
  }

  override subject(): Subject {
    return { problemId: this.problem };
  }

  #planRestore(): Promise<Plan> | string {
    const { context, problem, list } = this;
    const { page, selected } = list;
    if (!page || !selected) return 'There is no version';
    const refusal = page.whyReadOnly ?? whyNotRestorable(selected);
    if (refusal) return refusal;
    const name = shortVersion(selected);
    return planMend(context, {
      problem,
      mend: { part: 'version', version: selected.version },
      replaces: page.current,
      done: (count) => withRejudgeAdvice(context, `Put back ${name}. ${describeOutdatedCount(count)}`, count),
    });
  }

  override actions(): Action[] {
    const { page, selected } = this.list;
    return [
      {
        key: 'z',
        needs: AS_TEACHER,
        label: 'put back',
        name: 'put back the selected version',
        help: "Put back the version's tests, checker, limits and comparison",
        applies: page?.whyReadOnly === null && selected?.canRestore === true,
        plan: () => this.#planRestore(),
      },
      ...problemActions(this.context, this.problem),
    ];
  }
}

/** `problem` is undefined while none is selected. */
export function versionsKey(context: Context, problem: number | undefined): ViewKey {
  return {
    keys: ['v'],
    hint: 'v',
    label: 'versions',
    name: "versions: a problem's history",
    help: "List the problem's versions, with what changed in each",
    isBound: problem !== undefined,
    press: () => problem !== undefined && context.open(new VersionsScreen(context, problem)),
  };
}
