import type { Alert } from '../../alerts/kinds.ts';
import type { About, Keyed } from './common.ts';

// The status line, the queue and its workers.

export type AlertView = Alert;

export interface ListedAlert extends AlertView {
  isDismissed: boolean;
}

export interface Status {
  now: number;
  site: string;
  timeZone: string;
  paused: boolean;
  /** This daemon cannot judge; the first alert says why. */
  failing: boolean;
  /** Over all daemons. */
  slots: number;
  /** What `POST /queue/limit` changes: this daemon's own slots if it has them, else the site's limit. */
  limit: number;
  running: number;
  waiting: number;
  /** Whether there is an emptying to undo. */
  canRestore: boolean;
  oldestQueuedAt: number | null;
  drainSeconds: number | null;
  /** Oldest first, one for each ten seconds: items finished, and their mean wait in ms. */
  throughput: number[];
  waits: number[];
  /** Without the dismissed ones. */
  alerts: AlertView[];
  /** Why judging is not healthy, or null if it is. */
  unhealthy: string | null;
}

export interface ItemView extends Keyed, About {
  id: number;
  type: string;
  state: 'waiting' | 'running' | 'held' | 'stuck' | 'set-aside';
  /** It waits because its problem is paused. */
  isPaused: boolean;
  queuedAt: number | null;
  pid: number | null;
  /** A host's name, or `PHP`. */
  holder: string | null;
  progress: string | null;
  reason: string | null;
}

export interface Waiting {
  count: number;
  /** Pass it to `POST /queue/empty` to spare whatever has arrived since. */
  bound: { newestItem: number; listedAt: number };
}

export interface HistoryView extends Keyed, About {
  type: string;
  outcome: string;
  verdict: string | null;
  score: number | null;
  reason: string | null;
  waitMs: number;
  compileMs: number | null;
  runMs: number | null;
  hostname: string;
  pid: number;
  finishedAt: number;
}

export interface WorkerView extends Keyed {
  hostname: string;
  daemonPid: number;
  pid: number;
  kind: string;
  /** `silent` if its daemon has stopped reporting. */
  state: string;
  item: number | null;
  /** What it is doing, in words. */
  task: string | null;
  memoryKb: number;
  /** How many workers of this kind the daemon has had to replace. */
  restarts: number;
}

export interface AuditView extends Keyed {
  actor: string;
  action: string;
  detail: string;
  status: number;
  outcome: string;
  doneAt: number;
}
