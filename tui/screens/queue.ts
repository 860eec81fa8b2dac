import type { ItemView } from '../../src/control/api/queue.ts';
import { request } from '../../src/control/request.ts';
import { hasBlankWord } from '../../src/support/search.ts';
import { countOf } from '../../src/support/text.ts';
import type { Link } from '../model/link.ts';
import { MOST_WITH_PLAIN_YES, post } from '../model/plans.ts';
import type { Action, Column, Context, PanesScreen, Plan } from '../model/screen.ts';
import { roughAge, type Tone } from '../text.ts';
import { ABOUT_COLUMNS } from './about-columns.ts';
import { itemActions } from './item-actions.ts';
import { SubmissionScreen } from './submission.ts';
import { Table } from './table.ts';

const STATES: Record<ItemView['state'], [string, Tone | undefined]> = {
  waiting: ['waiting', 'dim'],
  running: ['running', 'good'],
  held: ['HELD', 'warning'],
  stuck: ['STUCK', 'alarm'],
  'set-aside': ['SET ASIDE', 'alarm'],
};

async function planEmptying(link: Link, search: string): Promise<Plan | string> {
  const filter = { search: search.trim() ? search : undefined };
  if (filter.search && hasBlankWord(search)) return 'The filter names a field without a value; complete it or clear it';
  const { count, bound } = await link.send(request('GET /queue/waiting', filter));
  if (count === 0) return filter.search ? 'No waiting item matches the filter' : 'Nothing is waiting';
  const ofAssignment = link.within === undefined ? '' : ' of this assignment';
  const matching = filter.search ? ` matching "${search}"` : '';
  const lines = [
    `${countOf(count, 'waiting item')}${ofAssignment}${matching} will be removed without being judged.`,
    'Running items, and any that arrive from now on, stay. z undoes it.',
  ];
  return {
    ...post(link, request('POST /queue/empty', { ...filter, bound })),
    question: { title: 'Empty the queue?', lines, count: count > MOST_WITH_PLAIN_YES ? count : undefined },
  };
}

export class QueueScreen extends Table<ItemView> {
  readonly keepsToAssignment = true;
  readonly title = 'Queue';

  constructor(context: Context) {
    super(context, (query) => request('GET /queue', query));
  }

  get ifEmpty(): string {
    const { assignment, staged } = this.context.status() ?? {};
    const empty = assignment === undefined ? 'The queue is empty.' : 'The queue has no item of this assignment.';
    return staged ? `${empty} Staged rejudges use ${countOf(staged, 'slot')}.` : empty;
  }

  columns(): Column<ItemView>[] {
    return [
      { title: 'Id', sort: 'id', cell: (item) => item.id, alignRight: true },
      ...ABOUT_COLUMNS,
      { title: 'Type', sort: 'type', cell: (item) => item.type },
      {
        title: 'Age',
        sort: 'age',
        cell: ({ queuedAt }, now) => queuedAt && roughAge(now - queuedAt),
        alignRight: true,
      },
      {
        title: 'State',
        cell: ({ state, progress, isPaused }) => {
          if (isPaused) return ['PAUSED', 'warning'];
          const isUnderWay = progress && (state === 'running' || state === 'waiting');
          // The note under the table has it in full.
          return isUnderWay ? [progress.replace(/ of (\d+),.*/, '/$1 waits'), STATES[state][1]] : STATES[state];
        },
      },
      { title: 'Pid', cell: (item) => item.pid ?? '', alignRight: true },
      {
        title: 'Note',
        cell: (item) => [item.reason ?? item.holder ?? item.progress ?? '', 'dim'],
        least: 10,
        isExtra: true,
      },
    ];
  }

  toneOf({ state }: ItemView): Tone | undefined {
    return state === 'stuck' || state === 'set-aside' ? 'bad' : undefined;
  }

  noteOn({ state, reason, progress }: ItemView): string | null {
    if (state === 'waiting' && progress) return progress;
    if (!reason) return reason;
    if (state === 'stuck') return `${reason}; u unlocks it`;
    return state === 'set-aside' ? `${reason}; r tries it again` : reason;
  }

  detailOf(item: ItemView): PanesScreen {
    return new SubmissionScreen(this.context, item.submission, item.state === 'running');
  }

  override actions(): Action[] {
    const { link, status } = this.context;
    const unmarked = this.list.marked.size > 0 ? [] : (this.list.page?.items ?? []);
    const faulted = unmarked.filter(({ state }) => state !== 'waiting' && state !== 'running');
    return [
      ...itemActions(link, this.list.chosen, faulted),
      {
        key: 'E',
        label: 'empty',
        name: 'empty the queue',
        help: 'Empty the queue of all that waits and matches the filter',
        applies: (status()?.waiting ?? 0) > 0,
        keepsToAssignment: true,
        plan: () => planEmptying(link, this.search),
      },
      {
        key: 'z',
        label: 'undo',
        name: 'undo the last emptying',
        help: 'Undo: put back what was last emptied or removed',
        applies: status()?.canRestore ?? false,
        keepsToAssignment: true,
        plan: () => post(link, request('POST /queue/restore')),
      },
    ];
  }
}
