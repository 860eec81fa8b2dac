import type { AuditView } from '../../src/control/api/monitoring.ts';
import { request } from '../../src/control/request.ts';
import type { Column, Context } from '../model/screen.ts';
import { shortTime } from './short-time.ts';
import { Table } from './table.ts';

export class AuditScreen extends Table<AuditView> {
  readonly title = 'Audit';
  readonly ifEmpty = 'No operator has done anything yet.';

  constructor(context: Context) {
    super(context, (query) => request('GET /audit', query), true);
  }

  columns(): Column<AuditView>[] {
    return [
      { title: 'When', sort: 'doneAt', cell: ({ doneAt }, now) => [shortTime(doneAt, now), 'dim'] },
      { title: 'Who did what', sort: 'actor', cell: (row) => row.sentence, least: 36 },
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
