import { z } from 'zod';
import { ALERT_KINDS, type AlertKind } from '../../alerts/kinds.ts';
import { boolean, Done, Keyed, LIST, number, page, text, time } from './common.ts';
import { MANAGE, operation, VIEW, VIEW_OR_TEACH, wholeSite } from './operation.ts';
import { SiteView } from './site.ts';

export const AlertView = Keyed.extend({
  kind: z.enum(Object.keys(ALERT_KINDS) as AlertKind[]),
  message: text,
  problem: number.optional(),
  test: number.optional(),
});
export type AlertView = z.infer<typeof AlertView>;

export const ListedAlert = AlertView.extend({ isDismissed: boolean });
export type ListedAlert = z.infer<typeof ListedAlert>;

export const Status = SiteView.extend({
  paused: boolean,
  failing: boolean.describe('This daemon cannot judge; the first alert says why'),
  slots: number.describe('Over all daemons'),
  limit: number.describe("What `POST /queue/limit` changes: this daemon's own slots, or else the site's limit"),
  running: number.describe('Slots in use, by any assignment'),
  staged: number.describe('How many of those run items of staged rejudges'),
  waiting: number,
  canRestore: boolean.describe('Whether there is an emptying to undo'),
  oldestQueuedAt: number.nullable(),
  drainSeconds: number.nullable(),
  throughput: z.array(number).describe('Items finished in each ten seconds, oldest first'),
  waits: z.array(number).describe('Their mean wait in ms'),
  alerts: z.array(AlertView).describe('Without the dismissed ones'),
  unhealthy: text.nullable().describe('Why judging is not healthy'),
});
export type Status = z.infer<typeof Status>;

export const WorkerView = Keyed.extend({
  hostname: text,
  daemonPid: number,
  pid: number,
  kind: text,
  state: text.describe('`silent` if its daemon has stopped reporting'),
  item: number.nullable(),
  task: text.nullable().describe('What it is doing, in words'),
  memoryKb: number,
  restarts: number.describe('How many workers of this kind the daemon has had to replace'),
  begun: z.unknown().optional(),
});
export type WorkerView = z.infer<typeof WorkerView>;

export const AuditView = Keyed.extend({
  id: number,
  actor: text,
  action: text.describe('The method and the path'),
  sentence: text.describe('Like `alice paused problem 3`, or `alice tried to empty the queue`'),
  detail: text,
  status: number,
  outcome: text,
  doneAt: number,
});
export type AuditView = z.infer<typeof AuditView>;

export const checkHealth = operation('GET /health', {
  summary: 'Answers 200 once the daemon is ready, or 503 with the `reason`',
  needs: 'nothing',
  input: {},
  output: z.object({ status: text, reason: text.optional() }),
  allow: wholeSite,
});

export const readMetrics = operation('GET /metrics', {
  summary: 'Returns figures for Prometheus. The scrape token works here too',
  needs: VIEW,
  input: {},
  output: text,
  produces: ['text/plain'],
  allow: wholeSite,
});

export const showStatus = operation('GET /status', {
  summary: 'Returns the slots, the waiting items, the pace and the alerts, over all daemons',
  needs: VIEW,
  input: {},
  ignoresUnknown: true,
  output: Status,
  allow: (me) => me.readable(),
});

export const listWorkers = operation('GET /workers', {
  summary: 'Lists the workers of all daemons',
  needs: VIEW,
  input: LIST,
  output: page(WorkerView),
  allow: wholeSite,
});

export const listAudit = operation('GET /audit', {
  summary: 'Lists the audit log, newest first',
  needs: VIEW,
  input: LIST,
  output: page(AuditView),
  allow: wholeSite,
});

export const listAlerts = operation('GET /alerts', {
  summary: 'Lists the alerts, dismissed ones too',
  needs: VIEW_OR_TEACH,
  input: LIST,
  output: page(ListedAlert),
  allow: (me) => me.readable(),
});

export const dismissAlert = operation('POST /alerts/dismiss', {
  summary: 'Hides an alert until its cause has ended',
  needs: MANAGE,
  input: { key: text.max(1000) },
  output: Done,
  allow: (me, { key }) => me.mayChange({ alert: key }),
  audit: () => 'dismissed an alert',
});

export const testAlerts = operation('POST /alerts/test', {
  summary: 'Sends a test alert',
  needs: MANAGE,
  input: {},
  output: Done,
  allow: wholeSite,
  audit: () => 'sent a test alert',
});

const format = z.enum(['json', 'html', 'text']).default('json');
const REPORT = { needs: VIEW, produces: ['application/json', 'text/html', 'text/plain'] };
const report = z.object({ from: number, to: number, title: text, text });

export const makeReport = operation('GET /report', {
  summary: 'Makes a report on a period, by default the last week. `format` is `json`, `html` or `text`',
  ...REPORT,
  input: { from: time.optional(), to: time.optional(), format },
  output: report.extend({ data: z.unknown().describe('The figures behind the text') }),
  allow: (me) => me.readable(),
});

export const showLatestReport = operation('GET /report/latest', {
  summary: 'Returns the stored weekly report',
  ...REPORT,
  input: { format },
  output: report.extend({ id: number, mailedAt: number.nullable() }),
  allow: (me) => me.readable(),
});
