import type { GradeRow, Grades } from '../course/grades.ts';
import type { PublicFile } from '../course/statement.ts';
import type { GradeChange } from '../grades/changes.ts';
import type { JobProgressValue, JobReport } from '../jobs/report.ts';
import type { JobState, StoredJob } from '../jobs/stores/store.ts';
import type { ShownTest } from '../judge/result/read-result.ts';
import type { EntryState, TestChange } from '../submissions/rejudges/entries.ts';

// The bodies of requests and replies, and their limits. docs/protocol.md describes them. Times are milliseconds since 1970.

export const LARGEST_MESSAGE_BYTES = 1024 * 1024;
export const LARGEST_SUBMITTED_BYTES = 256 * 1024;
/** In base64 this stays under the limit for one message. */
export const LARGEST_EDITED_BYTES = 700_000;
export const LARGEST_WINDOW = 1000;

export const PERMISSION = {
  view: 'view queue',
  manage: 'manage queue',
  manageSite: 'manage site',
  manageUsers: 'manage users',
} as const;

export interface Keyed {
  /** Stays the same for a row as the list moves. */
  key: string;
}

/** The rows of a list from `offset` on. */
export interface Page<Row extends Keyed> {
  total: number;
  offset: number;
  items: Row[];
}

/** Every operation says in words what it did. */
export interface Done {
  message: string;
  count?: number;
  /** How the daemon understood the request, so that the user can spot a mistake. The CLI prints it on stderr. */
  note?: string;
}

export interface Me {
  id?: number;
  username: string;
  roles: string[];
  permissions: string[];
}

export interface AlertView {
  key: string;
  message: string;
}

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

/** Who and what a submission is about. Null where that row has been deleted. */
export interface About {
  submission: number;
  username: string | null;
  student: string | null;
  assignment: string | null;
  problem: string | null;
  problemId: number | null;
  language: string | null;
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

export interface ResultView extends About {
  status: string;
  score: number;
  isFinal: boolean;
  submittedAt: number | null;
  tests: ShownTest[];
  compilerOutput: string;
  /** Why the tests, the compiler's output, the source and the log are left out, or null if they are not. */
  withheld: string | null;
}

export interface SubmissionDetail extends ResultView {
  item: ItemView | null;
  source: string | null;
  log: string;
}

/** The start of a text of `bytes` bytes. */
export interface Excerpt {
  text: string;
  bytes: number;
  isCut: boolean;
}

/** A line in which invisible characters are replaced by visible signs. */
export interface ShownLine {
  number: number;
  text: string;
}

/** The first line that differs, with its neighbours. `line` is null where a text has ended. */
export interface Difference
  extends Record<'expected' | 'output', { before: ShownLine[]; line: ShownLine | null; after: ShownLine[] }> {
  explanation: string;
}

/** One test of one submission. What is not known is null. */
export interface Evidence extends Record<'input' | 'expected' | 'output' | 'stderr', Excerpt | null> {
  submission: number;
  number: number;
  verdict: string;
  /** How a run that failed ended, as the end of a sentence. */
  ending: string | null;
  cpuMs: number | null;
  wallMs: number | null;
  memoryKb: number | null;
  /** If false, `input` and `expected` are the problem's current files, which may have changed since the run. */
  isRecorded: boolean;
  isReused: boolean;
  difference: Difference | null;
  notes: string[];
}

export interface ProblemView extends Keyed {
  id: number;
  name: string;
  submissions: number;
  students: number;
  /** Students with a full score. */
  solved: number;
  /** The id of its latest submission, or 0. */
  latest: number;
  /** What judging a new submission has lately taken. */
  costMs: number | null;
  isPaused: boolean;
  /** Items that wait for it to be resumed. */
  waiting: number;
  trouble: string | null;
}

/** `verdicts` and `tests` are over the `counted` latest results. */
export interface ProblemHealth extends ProblemView {
  counted: number;
  verdicts: { verdict: string; count: number }[];
  tests: { number: number; passed: number; failed: number; suspect: boolean }[];
  findings: string[];
  waitingStudents: string[];
}

export interface AnswerView extends Record<'input' | 'expected', Excerpt | null> {
  problem: number;
  number: number;
  /** Send it as `replaces`. The daemon then refuses the change if the answer has changed since it was read. */
  version: string;
  canRestore: boolean;
  /** For a suspect test, the output that many students agree on. `submission` is one that printed it. */
  common: { students: number; submission: number; output: Excerpt | null; difference: Difference | null } | null;
}

/** The lines that putting the earlier answer back would change. */
export interface RestoreView {
  lines: string[];
  version: string;
}

/** The counts are of submissions. */
export interface RejudgeView
  extends Keyed,
    Record<'done' | 'left' | 'higher' | 'lower' | 'failed' | 'superseded', number> {
  id: number;
  kind: 'staged' | 'plain' | 'web';
  state: 'running' | 'ready' | 'applied' | 'undone' | 'cancelled';
  subject: string;
  actor: string;
  startedAt: number;
  /** A problem that has changed since it was staged, so that it cannot be applied. */
  changedProblem: number | null;
}

export interface RejudgeChange extends Keyed, About, Record<'before' | 'after', { status: string; score: number }> {
  assignmentId: number;
  state: EntryState;
  /** Why it could not be judged. */
  reason: string | null;
  tests: TestChange[];
}

export interface RejudgeDetail extends RejudgeView, Page<RejudgeChange> {
  /** How many submissions now pass each test, and how many no longer do. */
  tests: { test: string; gained: number; lost: number }[];
}

export type GradeChangeView = Keyed & GradeChange;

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

export interface AssignmentView extends Keyed {
  id: number;
  name: string;
  startsAt: number | null;
  endsAt: number | null;
  isOpen: boolean;
}

export interface AssignmentDetail extends Pick<Grades, 'problems'> {
  id: number;
  name: string;
  startsAt: number;
  endsAt: number;
  timeZone: string;
  isOpen: boolean;
  /** Its late rule, in words. */
  late: string;
  /** Empty if the assignment is for everybody. */
  classes: string[];
  extensions: { username: string; endsAt: number }[];
}

export interface GradesView extends Page<Keyed & GradeRow>, Pick<Grades, 'problems'> {
  assignment: number;
  name: string;
}

/** An assignment as one student has it. */
export interface MyAssignment extends Keyed, Pick<AssignmentDetail, 'id' | 'name' | 'endsAt' | 'late'> {
  takesWork: boolean;
  problems: (Grades['problems'][number] & { points: number | null })[];
}

export interface MyProblem extends Record<'statements' | 'samples', PublicFile[]> {
  id: number;
  name: string;
  score: number;
  limits: { language: string; timeLimitMs: number; memoryLimitKb: number }[];
}

/** `full` says, for each problem, whether the user has solved it. */
export interface ScoreboardView extends Page<Keyed & { cells: string[]; full: boolean[] }> {
  assignment: number;
  name: string;
  header: string[];
}

export interface SubmissionView extends Keyed, About {
  /** Null for a result that no daemon has stored. */
  verdict: string | null;
  isFinal: boolean;
  submittedAt: number | null;
  status: string;
  score: number;
}

export interface UserView extends Keyed {
  id: number;
  username: string;
  display_name: string | null;
  email: string;
  roles: string[];
  isDisabled: boolean;
}

export interface JobView extends Keyed, Omit<StoredJob, 'stack' | 'report'> {
  progress: JobProgressValue | null;
  /** Why it is delayed, if not for a time. */
  waitsFor: string | null;
  connection: string;
  /** Null if this daemon has no code for the job. */
  tries: number | null;
}

export interface JobsPage extends Page<JobView> {
  counts: Record<JobState, number>;
  defaultConnection: string;
}

export interface JobDetail extends JobView, Pick<StoredJob, 'stack'>, Required<Pick<JobReport, 'log' | 'errors'>> {
  /** What `handle` returned, as JSON. */
  result: string | null;
  /** Why the result was not kept. */
  lostResult: string | null;
}

/** With the number of its jobs in each state. */
export interface JobClassView extends Keyed, Record<JobState, number> {
  name: string;
  isPaused: boolean;
  limits: string;
  /** The mean time of the latest successful runs on the daemons that are up. */
  meanMs: number | null;
}

export interface ScheduleView extends Keyed {
  name: string;
  connection: string;
  cron: string;
  words: string;
  timeZone: string | null;
  paused: boolean;
  lastRunAt: number | null;
  nextAt: number | null;
}
