import { auditSentence } from '../../src/control/audit-wording.ts';
import type { AuditView, HistoryView, WorkerView } from '../../src/control/protocol/queue.ts';
import { describeVerdict, formatMemory, formatScore, formatTime } from '../../src/control/wording.ts';
import { formatMs } from '../../src/support/durations.ts';
import { Pager } from '../model/pager.ts';
import type { Action, Column, Context, PanesScreen } from '../model/screen.ts';
import type { Span } from '../text.ts';
import { rejudgeAction } from './item-actions.ts';
import { Panes } from './panes.ts';
import { ABOUT_COLUMNS } from './queue.ts';
import { SubmissionScreen } from './submission.ts';
import { Table } from './table.ts';

// The screens that are only for reading.

/** Today's times need no date. */
export function shortTime(at: number | null, now: number): string {
  const text = formatTime(at);
  return at === null ? text : text.slice(0, 10) === formatTime(now).slice(0, 10) ? text.slice(11) : text.slice(5, 16);
}

function verdictOf(row: HistoryView): Span {
  const { outcome, verdict } = row;
  return outcome === 'judged'
    ? [describeVerdict(row), verdict === 'Accepted' ? 'good' : 'bad']
    : [verdict ?? outcome, 'warning'];
}

export class HistoryScreen extends Table<HistoryView> {
  readonly title = 'History';
  readonly ifEmpty = 'Nothing has been judged yet.';

  constructor(context: Context) {
    super(context, '/history', true);
  }

  columns(): Column<HistoryView>[] {
    return [
      { title: 'Ended', sort: 'finishedAt', cell: ({ finishedAt }, now) => [shortTime(finishedAt, now), 'dim'] },
      ...ABOUT_COLUMNS.map((column) =>
        column.title === 'Assignment' ? { ...column, least: 14, isExtra: true } : column,
      ),
      { title: 'Verdict', sort: 'verdict', cell: verdictOf, least: 10 },
      { title: 'Score', sort: 'score', cell: ({ score }) => formatScore(score), alignRight: true },
      { title: 'Waited', sort: 'waitMs', cell: ({ waitMs }) => formatMs(waitMs), alignRight: true },
      {
        title: 'Took',
        sort: 'runMs',
        cell: ({ compileMs, runMs }) => formatMs(runMs === null ? null : runMs + (compileMs ?? 0)),
        alignRight: true,
      },
    ];
  }

  noteOn({ type, reason, compileMs, runMs, hostname, pid }: HistoryView): string {
    if (type === 'apply' || type === 'undo') return reason ?? `A rejudge's ${type}; no program ran`;
    return (
      reason ??
      `${type}: compiled in ${formatMs(compileMs)}, ran in ${formatMs(runMs)}, by worker ${pid} on ${hostname}`
    );
  }

  detailOf({ submission }: HistoryView): PanesScreen {
    return new SubmissionScreen(this.context, submission);
  }

  override actions(): Action[] {
    return [rejudgeAction(this.context.link, this.list.chosen)];
  }
}

export class WorkersScreen extends Table<WorkerView> {
  readonly title = 'Workers';
  readonly ifEmpty = 'There are no workers, since the limit is 0. + raises it.';

  constructor(context: Context) {
    super(context, '/workers');
  }

  columns(): Column<WorkerView>[] {
    return [
      { title: 'Host', sort: 'hostname', cell: (worker) => worker.hostname, least: 8 },
      { title: 'Daemon', cell: (worker) => worker.daemonPid, alignRight: true, isExtra: true },
      { title: 'Pid', cell: (worker) => worker.pid, alignRight: true },
      { title: 'Kind', sort: 'kind', cell: (worker) => worker.kind },
      {
        title: 'State',
        sort: 'state',
        cell: ({ state }) => [state, state === 'busy' ? 'good' : state === 'silent' ? 'alarm' : 'dim'],
      },
      { title: 'Memory', sort: 'memoryKb', cell: ({ memoryKb }) => formatMemory(memoryKb), alignRight: true },
      { title: 'Restarts', cell: (worker) => worker.restarts, alignRight: true },
      { title: 'Item', cell: (worker) => worker.item ?? '', alignRight: true },
      { title: 'Doing', cell: (worker) => worker.task ?? '', least: 12 },
    ];
  }
}

export class AuditScreen extends Table<AuditView> {
  readonly title = 'Audit';
  readonly ifEmpty = 'No operator has done anything yet.';

  constructor(context: Context) {
    super(context, '/audit', true);
  }

  columns(): Column<AuditView>[] {
    return [
      { title: 'When', sort: 'doneAt', cell: ({ doneAt }, now) => [shortTime(doneAt, now), 'dim'] },
      { title: 'Who did what', sort: 'actor', cell: auditSentence, least: 36 },
      {
        title: 'Outcome',
        sort: 'outcome',
        cell: ({ outcome, status }) => [outcome, status >= 400 ? 'bad' : undefined],
        least: 20,
      },
    ];
  }

  noteOn({ outcome, detail }: AuditView): string {
    return `${outcome}${detail && ` (${detail})`}`;
  }
}

export class ReportScreen extends Panes<{ text: string }> {
  readonly title = 'Report';
  readonly panes = [new Pager('The latest weekly report')];

  constructor(context: Context) {
    super(context, '/report/latest');
  }

  protected textsOf({ text }: { text: string }): string[] {
    return [text];
  }
}
