import type { Options } from 'yargs';
import type { Stored } from '../adoption/trial.ts';
import type { Flags } from '../config/sources.ts';
import type { Keyed, Page } from '../control/api/common.ts';
import type { Input } from '../control/api/index.ts';
import type { RejudgeChange, RejudgeDetail } from '../control/api/rejudges.ts';
import { Refused, Unreachable } from '../control/client.ts';
import { LARGEST_WINDOW } from '../control/constants.ts';
import {
  describeAssignments,
  describeChange,
  describeEffect,
  describeGrade,
  describeGradeChanges,
  describeGrades,
  describeProgress,
  describeTestTally,
  describeVerdicts,
  sideBySide,
} from '../control/rejudge-wording.ts';
import { formatTime } from '../control/wording.ts';
import { STATUS } from '../judge/types.ts';
import { UsageError, UserError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { countOf, printable, truncate } from '../support/text.ts';
import { idArgument, numberOption, PARALLEL, pick, SELECTION, SITE, WINDOW, YES } from './options.ts';
import { confirm } from './prompt.ts';
import { addDecisions, untilReady } from './rejudge-decisions.ts';
import type { Cli, GlobalFlags } from './session.ts';
import { connected, print, type Session } from './session.ts';
import type { Findings } from './verification.ts';
import { printFindings } from './verification.ts';

type Selection = Pick<Input<'POST /rejudges'>, keyof typeof SELECTION | 'outdated'>;

type Window = { offset: number; limit: number };

async function allOf<Row extends Keyed>(read: (window: Window) => Promise<Page<Row>>): Promise<Row[]> {
  const rows: Row[] = [];
  for (let total = 1; rows.length < total; ) {
    const page = await read({ offset: rows.length, limit: LARGEST_WINDOW });
    rows.push(...page.items);
    total = page.items.length > 0 ? page.total : 0;
  }
  return rows;
}

/** In the shape that `wecode verify` prints. */
function verificationOf({ done }: RejudgeDetail, changes: RejudgeChange[]): Findings {
  const storedOf = ({ submission, username, assignmentId, problemId, language, before }: RejudgeChange): Stored => ({
    submission,
    username,
    assignment: assignmentId,
    problem: problemId ?? 0,
    language,
    ...before,
  });
  const differing = changes.filter(
    ({ state, before, after }) => state === 'failed' || describeGrade(before) !== describeGrade(after),
  );
  const differences = differing.map((change) => {
    const [first] = change.tests;
    return {
      ...storedOf(change),
      ...(change.state === 'failed'
        ? { newStatus: STATUS.judgeError, newScore: 0 }
        : { newStatus: change.after.status, newScore: change.after.score }),
      test: first ? `${first.test}: ${first.before ?? 'none'} -> ${first.after ?? 'none'}` : null,
      reason: change.reason ?? 'Judged on the problem as it is now',
    };
  });
  return {
    same: done - differences.length,
    differences,
    skipped: [],
    speed: { submissions: 0, wecodeMs: 0, ourMs: 0 },
  };
}

/** Stages a rejudge, shows it and cancels it. False if the daemon is not judging, so that it would never end. */
async function previewOnDaemon(session: Session, flags: GlobalFlags, body: Input<'POST /rejudges'>): Promise<boolean> {
  const { paused, slots, failing } = await session.client.call('GET /status');
  if (paused || failing || slots === 0) return false;
  const { id } = await session.client.call('POST /rejudges', body);
  try {
    const detail = await untilReady(session, id);
    const changes = await allOf((window) => session.client.call('GET /rejudges/{rejudge}', { rejudge: id, ...window }));
    const grades = await allOf((window) =>
      session.client.call('GET /rejudges/{rejudge}/grades', { rejudge: id, ...window }),
    );
    printFindings(
      flags,
      verificationOf(detail, changes),
      grades.map(({ key: _, ...grade }) => grade),
    );
  } finally {
    await session.client.call('POST /rejudges/{rejudge}/cancel', { rejudge: id });
  }
  return true;
}

/** If no daemon is judging, this process judges, as for `wecode verify`. */
async function preview(
  flags: GlobalFlags & Flags & { fresh?: boolean; parallel?: number },
  selection: Selection,
): Promise<void> {
  let isDone = false;
  if (flags.wecode === undefined) {
    await connected(async (session) => {
      isDone = await previewOnDaemon(session, flags, { ...selection, fresh: flags.fresh });
    })(flags).catch((error: unknown) => {
      const hasNoDaemon =
        error instanceof Unreachable || (error instanceof Refused && [401, 503].includes(error.status));
      if (!hasNoDaemon || flags.url) throw error;
    });
  }
  if (!isDone && flags.url) throw new UserError('That daemon is not judging now; "wecode status" says why');
  if (!isDone && selection.outdated)
    throw new UserError('Only a daemon that is judging can preview --outdated; "wecode status" says why none is');
  if (!isDone) await (await import('./verify.ts')).verify(flags, selection);
}

async function show(session: Session, flags: GlobalFlags & { id: number } & Partial<Window>): Promise<void> {
  const detail = await session.client.call('GET /rejudges/{rejudge}', { rejudge: flags.id, ...pick(flags, WINDOW) });
  const { id, state, subject, actor, items, total, offset } = detail;
  const grades =
    state === 'ready' && !flags.json
      ? await session.client.call('GET /rejudges/{rejudge}/grades', { rejudge: id, limit: LARGEST_WINDOW })
      : undefined;
  const stale =
    detail.changedProblem && !flags.json
      ? await session.client.call('GET /rejudges/{rejudge}/restage', { rejudge: id })
      : undefined;
  const rows = items.map((item) => [
    `${item.submission}`,
    item.username ?? '-',
    item.problem ?? '-',
    describeGrade(item.before),
    describeGrade(item.after),
    describeChange(item, state),
  ]);
  const heading = [
    `Rejudge ${id} (${subject}) by ${actor}: ${describeProgress(detail)}`,
    `Scores: ${describeEffect(detail)}`,
    ...[describeAssignments(detail) ?? []].flat(),
    ...detail.tests.slice(0, 10).map(describeTestTally),
    ...describeVerdicts(detail),
    ...(grades ? [describeGradeChanges(grades)] : []),
  ];
  const parts = [
    heading.map(printable).join('\n'),
    rows.length > 0 && formatTable([['Submission', 'Student', 'Problem', 'Before', 'After', 'Tests'], ...rows]),
    rows.length < total && `Rows ${offset + 1} to ${offset + rows.length} of ${total}; see --offset and --limit.`,
    state === 'ready' &&
      !detail.changedProblem &&
      `Nothing has changed yet. Run "wecode rejudge apply ${id}" or "wecode rejudge cancel ${id}".`,
    state === 'applied' && detail.staged > 0 && `"wecode rejudge apply ${id}" applies the rest.`,
    stale?.why && printable(`It cannot be applied: ${stale.why}. Run "wecode rejudge restage ${id}".`),
  ];
  print(flags, detail, () => parts.filter(Boolean).join('\n\n'));
}

async function showResults(session: Session, flags: GlobalFlags, rejudge: number, submission: number): Promise<void> {
  const results = await session.client.call('GET /rejudges/{rejudge}/submissions/{submission}', {
    rejudge,
    submission,
  });
  print(flags, results, () => `${printable(describeGrades(results))}\n\n${sideBySide(results)}`.trimEnd());
}

function addSubcommands(cli: Cli): Cli {
  addDecisions(cli);
  return cli
    .command(
      'restage <id>',
      'Stage a rejudge again, after its problem has changed',
      (command) => command.positional('id', idArgument('rejudge')),
      connected((session, { id }) => session.act('POST /rejudges/{rejudge}/restage', { rejudge: id })),
    )
    .command(
      'list',
      'List rejudges, newest first',
      (command) => command.options(WINDOW),
      connected((session, flags) =>
        session.list('GET /rejudges', pick(flags, WINDOW), {
          Id: (row) => row.id,
          Started: (row) => formatTime(row.startedAt),
          By: (row) => row.actor,
          Of: (row) => truncate(row.subject, 40),
          State: describeProgress,
          Scores: describeEffect,
        }),
      ),
    )
    .command(
      'show <id>',
      'Who gains and who loses by a rejudge',
      (command) =>
        command.positional('id', idArgument('rejudge')).options({
          ...WINDOW,
          submission: numberOption('--submission', "Show this submission's old and new result side by side"),
        }),
      connected((session, flags) =>
        flags.submission === undefined ? show(session, flags) : showResults(session, flags, flags.id, flags.submission),
      ),
    );
}

/** The subcommands take none of these. */
function forItselfOnly<Given extends Record<string, Options>>(options: Given): Given {
  return Object.fromEntries(
    Object.entries(options).map(([name, option]) => [name, { ...option, global: false }]),
  ) as unknown as Given;
}

const OPTIONS = forItselfOnly({
  ...SELECTION,
  ...YES,
  outdated: { type: 'boolean', describe: 'Only results that are out of date. Alone, all of them' },
  fresh: { type: 'boolean', describe: 'Run every test, and reuse no recorded run' },
  stage: { type: 'boolean', conflicts: 'preview', describe: 'Change nothing until "rejudge apply"' },
  preview: { type: 'boolean', describe: 'Only show who would gain and lose' },
  wecode: { ...SITE.wecode, implies: 'preview' },
  ...PARALLEL,
} as const);

export function addRejudgeCommand(cli: Cli): void {
  cli.command(
    'rejudge',
    'Judge submissions again, or stage, apply or undo a rejudge',
    (command) => addSubcommands(command).options(OPTIONS),
    async (flags) => {
      const filter = pick(flags, SELECTION);
      const selection = flags.outdated ? { ...filter, outdated: true } : filter;
      if (Object.keys(selection).length === 0)
        throw new UsageError('Name what to rejudge: --submission, --problem, --user, --assignment or --outdated');
      if (flags.preview) return preview(flags, selection);
      await connected(async (session) => {
        if (flags.stage) return session.act('POST /rejudges', { ...selection, fresh: flags.fresh });
        const route = flags.outdated ? 'GET /submissions/outdated' : 'GET /submissions';
        const { total } = await session.client.call(route, { ...filter, limit: 1 });
        if (total > 0) await confirm(flags, `Rejudge ${countOf(total, 'submission')}? Scores and finals may change.`);
        await session.act('POST /submissions/rejudge', { ...selection, fresh: flags.fresh });
      })(flags);
    },
  );
}
