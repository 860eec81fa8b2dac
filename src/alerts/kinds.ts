/** What tells the alerts of one kind apart: nothing, a name such as a job's, a problem, or a problem with a test, a part or an edition. */
type Scope = 'single' | 'name' | 'problem' | 'test' | 'part' | 'edition';

interface Traits {
  /** Judging is not healthy, even if the alert is dismissed. */
  stopsJudging: boolean;
  /** Some students get no result or a doubtful one. */
  degradesJudging: boolean;
  /** The daemon that raised it can judge nothing. */
  disablesDaemon: boolean;
  /** Every daemon raises it from the database, so it is shown once. */
  isSiteWide: boolean;
  /** An operator causes it on purpose, so it is sent only once it seems forgotten. */
  isDeliberate: boolean;
  mayBeDismissed: boolean;
}

const USUAL: Traits = {
  stopsJudging: false,
  degradesJudging: false,
  disablesDaemon: false,
  isSiteWide: false,
  isDeliberate: false,
  mayBeDismissed: true,
};

function kind<Own extends Scope>(scope: Own, traits: Partial<Traits> = {}): Traits & { scope: Own } {
  return { ...USUAL, ...traits, scope };
}

/** A kind's name begins its alerts' keys, which are stored and sent. Never rename one. */
export const ALERT_KINDS = {
  failing: kind('single', { stopsJudging: true, mayBeDismissed: false }),
  'handed-back': kind('single', { stopsJudging: true, isDeliberate: true }),
  paused: kind('single', { stopsJudging: true, isDeliberate: true }),
  'no-slots': kind('single', { stopsJudging: true, isDeliberate: true }),

  stuck: kind('single', { degradesJudging: true }),
  held: kind('single', { degradesJudging: true, isSiteWide: true }),
  'set-aside': kind('single', { degradesJudging: true, isSiteWide: true }),
  stranded: kind('single', { degradesJudging: true, isSiteWide: true }),
  'long-wait': kind('single', { degradesJudging: true, isSiteWide: true }),
  'php-workers': kind('single', { degradesJudging: true }),

  suspect: kind('test', { degradesJudging: true, isSiteWide: true }),
  limit: kind('part', { degradesJudging: true, isSiteWide: true }),
  checker: kind('problem', { degradesJudging: true, isSiteWide: true }),
  solution: kind('problem', { isSiteWide: true }),
  mended: kind('test', { degradesJudging: true, isSiteWide: true }),
  /** A further edit makes it a new alert, which an earlier dismissal does not hide. */
  outdated: kind('edition', { degradesJudging: true, isSiteWide: true }),
  'new-toolchain': kind('name', { isSiteWide: true }),
  'all-fail': kind('problem', { degradesJudging: true, isSiteWide: true }),
  problem: kind('problem', { degradesJudging: true }),
  'problem-paused': kind('problem', { degradesJudging: true, isDeliberate: true }),

  disk: kind('single', { degradesJudging: true, disablesDaemon: true }),
  'read-only': kind('single', { degradesJudging: true, disablesDaemon: true }),
  'data-folder': kind('single', { degradesJudging: true, disablesDaemon: true }),
  'folder-stalled': kind('single', { degradesJudging: true, disablesDaemon: true }),
  'other-folder': kind('single', { degradesJudging: true, disablesDaemon: true }),
  'lost-database': kind('single', { degradesJudging: true }),
  'host-limit': kind('name', { degradesJudging: true }),
  silent: kind('name', { degradesJudging: true }),
  failed: kind('name'),
  database: kind('single'),
  'database-address': kind('single', { isSiteWide: true }),
  index: kind('single'),
  'no-problems': kind('single'),
  records: kind('single'),
  reload: kind('single'),
  chore: kind('name'),
  setting: kind('name'),
  toolchain: kind('name'),

  'jobs-failed': kind('single'),
  'job-code': kind('name'),
  'job-file': kind('name'),
  listener: kind('name', { isSiteWide: true }),
  relay: kind('name'),
  connection: kind('name'),
  schedule: kind('name'),

  sending: kind('name'),
  test: kind('single'),
  /** From a daemon of another release, whose key it keeps. */
  unknown: kind('single'),
};

export type AlertKind = keyof typeof ALERT_KINDS;

type KindWith<Wanted extends Scope> = {
  [Kind in AlertKind]: (typeof ALERT_KINDS)[Kind]['scope'] extends Wanted ? Kind : never;
}[AlertKind];

/** Names one alert. */
export type AlertSubject =
  | KindWith<'single'>
  | { kind: KindWith<'name'>; name: string }
  | { kind: KindWith<'problem'>; problem: number }
  | { kind: KindWith<'test'>; problem: number; test: number }
  | { kind: KindWith<'part'>; problem: number; part: string }
  | { kind: KindWith<'edition'>; problem: number; edition: number };

export interface Alert {
  /** Identifies the alert, like `suspect:3:2`. Read the other fields to learn what it is about. */
  key: string;
  kind: AlertKind;
  message: string;
  /** Every alert that is about one problem has its id. */
  problem?: number;
  test?: number;
}

export const SINGLE_ALERTS: AlertSubject[] = (Object.keys(ALERT_KINDS) as AlertKind[]).filter(
  (each): each is KindWith<'single'> => ALERT_KINDS[each].scope === 'single',
);

export function keyOf(subject: AlertSubject): string {
  if (typeof subject === 'string') return subject;
  if ('name' in subject) return `${subject.kind}:${subject.name}`;
  if ('test' in subject) return `${subject.kind}:${subject.problem}:${subject.test}`;
  if ('part' in subject) return `${subject.kind}:${subject.problem}:${subject.part}`;
  if ('edition' in subject) return `${subject.kind}:${subject.problem}:${subject.edition}`;
  return `${subject.kind}:${subject.problem}`;
}

export function alertOf(subject: AlertSubject, message: string): Alert {
  const key = keyOf(subject);
  if (typeof subject === 'string') return { key, kind: subject, message };
  if ('name' in subject) return { key, kind: subject.kind, message };
  if ('edition' in subject || 'part' in subject) return { key, kind: subject.kind, problem: subject.problem, message };
  return { key, ...subject, message };
}
