import { structuredPatch } from 'diff';
import type { SubmissionDetail } from '../../src/control/api/submissions.ts';
import { type ApiRequest, request } from '../../src/control/request.ts';
import { describeOutcome } from '../../src/control/wording.ts';
import { formatTable } from '../../src/support/table.ts';
import { Pager } from '../model/pager.ts';
import type { Context } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { Panes } from './panes.ts';

const MOST_DIFF_MS = 300;

const detailOf = (submission: number): ApiRequest<SubmissionDetail> =>
  request('GET /submissions/{submission}', { submission });

function sourceChanges(older: string, newer: string): string {
  const patch = structuredPatch('', '', older, newer, '', '', { context: 3, timeout: MOST_DIFF_MS });
  if (!patch) return 'The two sources have too little in common to compare.';
  const hunks = patch.hunks.map(({ newStart, lines }) =>
    [`@ line ${newStart}`, ...lines.filter((line) => !line.startsWith('\\'))].join('\n'),
  );
  return hunks.join('\n') || 'The two sources are the same.';
}

function testChanges(older: SubmissionDetail, newer: SubmissionDetail): string {
  const names = [...new Set([...older.tests, ...newer.tests].map(({ name }) => name))];
  const rows = names.map((name) => {
    const [before, after] = [older, newer].map(
      ({ tests }) => tests.find((test) => test.name === name)?.verdict ?? '-',
    ) as [string, string];
    return [
      name,
      before,
      after,
      before === after ? '' : after === 'ACCEPT' ? 'fixed' : before === 'ACCEPT' ? 'broken' : 'changed',
    ];
  });
  return formatTable([['Test', `Submission ${older.submission}`, `Submission ${newer.submission}`, ''], ...rows]);
}

/** Empty for a problem without groups. */
function groupChanges(older: SubmissionDetail, newer: SubmissionDetail): string {
  const groups = newer.groups ?? older.groups;
  if (!groups) return '';
  const pointsIn = (detail: SubmissionDetail, name: string): string =>
    `${detail.groups?.find((group) => group.name === name)?.points ?? '-'}`;
  const rows = groups.map(({ name }) => [name, pointsIn(older, name), pointsIn(newer, name)]);
  return `${formatTable([['Group', `Submission ${older.submission}`, `Submission ${newer.submission}`], ...rows])}\n\n`;
}

/** What changed between two of a student's attempts. */
export class CompareScreen extends Panes<SubmissionDetail> {
  readonly keepsToAssignment = true;
  readonly title: string;
  readonly panes = [
    new Pager('Source', { toneOf: (line) => (({ '+': 'good', '-': 'bad', '@': 'dim' }) as const)[line[0] as '+'] }),
    new Pager('Tests', {
      toneOf: (line) => (line.endsWith('fixed') ? 'good' : line.endsWith('broken') ? 'bad' : undefined),
    }),
  ];
  #older: SubmissionDetail | undefined;
  #unwatchOlder: (() => void) | undefined;

  constructor(
    context: Context,
    private readonly olderId: number,
    newerId: number,
  ) {
    super(context, detailOf(newerId));
    this.title = `Submissions ${olderId} and ${newerId}`;
  }

  override show(): void {
    this.#unwatchOlder ??= this.context.link.watch(detailOf(this.olderId), {
      onBody: (older) => {
        this.#older = older;
        this.showBody(this.body);
      },
      onRefusal: ({ message }) => this.panes[0]?.setText(message),
    });
    super.show();
  }

  override hide(): void {
    super.hide();
    this.#unwatchOlder?.();
    this.#unwatchOlder = undefined;
  }

  protected textsOf(newer: SubmissionDetail): string[] {
    const older = this.#older;
    if (!older) return [];
    const withheld = older.withheld ?? newer.withheld;
    return [
      withheld ?? sourceChanges(older.source ?? '', newer.source ?? ''),
      withheld ?? groupChanges(older, newer) + testChanges(older, newer),
    ];
  }

  override heading(): Span[] {
    return this.#older && this.body ? [`${describeOutcome(this.#older)} → ${describeOutcome(this.body)}`] : [];
  }
}
