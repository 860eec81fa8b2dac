import type { Options } from 'yargs';
import { LARGEST_WINDOW } from '../control/constants.ts';
import { formatTime } from '../control/wording/figures.ts';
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
} from '../control/wording/rejudges.ts';
import { UsageError } from '../support/errors.ts';
import { formatTable } from '../support/table.ts';
import { countOf, printable, truncate } from '../support/text.ts';
import { idArgument, numberOption, PARALLEL, pick, SELECTION, SITE, WINDOW, YES } from './options.ts';
import { confirm } from './prompt.ts';
import { addDecisions } from './rejudge-decisions.ts';
import { preview } from './rejudge-preview.ts';
import { type Cli, connected, type GlobalFlags, print, type Session } from './session.ts';

async function show(
  session: Session,
  flags: GlobalFlags & { id: number; offset?: number; limit?: number },
): Promise<void> {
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
