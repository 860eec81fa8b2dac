import type { WorkerView } from '../../src/control/api/monitoring.ts';
import { request } from '../../src/control/request.ts';
import { formatMemory } from '../../src/control/wording/figures.ts';
import type { Column, Context } from '../model/screen.ts';
import type { Tone } from '../text.ts';
import { Table } from './table.ts';

const TONES: Partial<Record<WorkerView['state'], Tone>> = { busy: 'good', silent: 'alarm' };

export class WorkersScreen extends Table<WorkerView> {
  readonly title = 'Workers';
  readonly ifEmpty = 'There are no workers, since the limit is 0. + raises it.';

  constructor(context: Context) {
    super(context, (query) => request('GET /workers', query));
  }

  columns(): Column<WorkerView>[] {
    return [
      { title: 'Host', sort: 'hostname', cell: (worker) => worker.hostname, least: 8 },
      { title: 'Daemon', cell: (worker) => worker.daemonPid, alignRight: true, isExtra: true },
      { title: 'Pid', cell: (worker) => worker.pid, alignRight: true },
      { title: 'Kind', sort: 'kind', cell: (worker) => worker.kind },
      { title: 'State', sort: 'state', cell: ({ state }) => [state, TONES[state] ?? 'dim'] },
      { title: 'Memory', sort: 'memoryKb', cell: ({ memoryKb }) => formatMemory(memoryKb), alignRight: true },
      { title: 'Restarts', cell: (worker) => worker.restarts, alignRight: true },
      { title: 'Item', cell: (worker) => worker.item ?? '', alignRight: true },
      { title: 'Doing', cell: (worker) => worker.task ?? '', least: 12 },
    ];
  }
}
