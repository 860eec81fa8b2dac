import { diffArrays } from 'diff';
import type { SubmissionDetail } from '../../src/control/api/submissions.ts';
import { type ApiRequest, request } from '../../src/control/request.ts';
import { describeOutcome } from '../../src/control/wording/results.ts';
import { formatTable } from '../../src/support/table.ts';
import { Pager } from '../model/pager.ts';
import type { Context } from '../model/screen.ts';
import { linesOf } from '../model/source-rows.ts';
import type { Comparison, Side } from '../model/two-sources.ts';
import type { Span, Tone } from '../text.ts';
import { SourcesScreen } from './sources.ts';

const MOST_DIFF_MS = 300;

const detailOf = (submission: number): ApiRequest<SubmissionDetail> =>
  request('GET /submissions/{submission}', { submission });

/** Undefined if the sources have so little in common that finding out would hold up the console. */
function changedParts(older: string, newer: string): Comparison['parts'] | undefined {
  const changes = diffArrays(linesOf(older), linesOf(newer), { timeout: MOST_DIFF_MS });
  if (!changes) return undefined;
  const parts: Comparison['parts'] = [];
  let before = 1;
  let after = 1;
  let open: Comparison['parts'][number] | undefined;
  for (const { added, removed, count } of changes) {
    if (!added && !removed) open = undefined;
    else if (!open) {
      open = [
        { lines: [before, before - 1], label: '-', tone: 'bad' },
        { lines: [after, after - 1], label: '+', tone: 'good' },
      ];
      parts.push(open);
    }
    if (!added) before += count;
    if (!removed) after += count;
    if (open) open[0].lines[1] = before - 1;
    if (open) open[1].lines[1] = after - 1;
  }
  return parts;
}

function sourceChanges(older: SubmissionDetail, newer: SubmissionDetail): Comparison {
  const parts = changedParts(older.source ?? '', newer.source ?? '');
  const sideOf = ({ submission, source }: SubmissionDetail): Side => ({
    heading: [[`Submission ${submission}`, 'bold']],
    source: source ?? '',
  });
  const remarkOn = (part: number): string => {
    if (!parts) return 'The two sources have too little in common to mark the changes.';
    return parts.length > 0 ? `Change ${part + 1} of ${parts.length}` : 'The two sources are the same.';
  };
  return { preface: (part) => [[remarkOn(part)]], sides: [sideOf(older), sideOf(newer)], parts: parts ?? [] };
}

function changeOfVerdict(before: string, after: string): string {
  if (before === after) return '';
  if (after === 'ACCEPT') return 'fixed';
  return before === 'ACCEPT' ? 'broken' : 'changed';
}

function toneOfChange(line: string): Tone | undefined {
  if (line.endsWith('fixed')) return 'good';
  return line.endsWith('broken') ? 'bad' : undefined;
}

function testChanges(older: SubmissionDetail, newer: SubmissionDetail): string {
  const names = [...new Set([...older.tests, ...newer.tests].map(({ name }) => name))];
  const verdictIn = ({ tests }: SubmissionDetail, name: string): string =>
    tests.find((test) => test.name === name)?.verdict ?? '-';
  const rows = names.map((name) => {
    const before = verdictIn(older, name);
    const after = verdictIn(newer, name);
    return [name, before, after, changeOfVerdict(before, after)];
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
  const header = ['Group', `Submission ${older.submission}`, `Submission ${newer.submission}`];
  return `${formatTable([header, ...rows])}\n\n`;
}

/** What changed between two of a student's attempts. */
export class CompareScreen extends SourcesScreen<SubmissionDetail> {
  protected readonly partName = 'change';
  readonly title: string;
  readonly panes = [this.sources, new Pager('Tests', { toneOf: toneOfChange })];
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

  protected textsOf(newer: SubmissionDetail): (string | undefined)[] {
    const older = this.#older;
    if (!older) return [];
    const withheld = older.withheld ?? newer.withheld;
    if (withheld) return [withheld, withheld];
    this.sources.compare(sourceChanges(older, newer));
    return [undefined, groupChanges(older, newer) + testChanges(older, newer)];
  }

  override heading(): Span[] {
    return this.#older && this.body ? [`${describeOutcome(this.#older)} → ${describeOutcome(this.body)}`] : [];
  }
}
