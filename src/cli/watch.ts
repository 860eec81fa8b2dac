import type { SubmissionDetail } from '../control/api/submissions.ts';
import { formatMemory, formatScore, formatTime } from '../control/wording/figures.ts';
import { whyOutdated } from '../control/wording/outdated.ts';
import { describeVerdict } from '../control/wording/results.ts';
import { statusLines } from '../control/wording/status.ts';
import { formatAge, formatMs } from '../support/durations.ts';
import { UserError } from '../support/errors.ts';
import { printable, printableLines } from '../support/text.ts';
import { checkForNagios } from './nagios.ts';
import { FILTER, ITEM_FILTER, idArgument, numberOption, pick, SEARCH, WINDOW } from './options.ts';
import { ABOUT_COLUMNS, describeEvidence, describeResult } from './output.ts';
import { type Cli, connected, type GlobalFlags, print } from './session.ts';

const AFTER = { after: numberOption('--after', 'List those since this cursor, oldest first. Begin with 0') };

function describeSubmission(detail: SubmissionDetail): string {
  const { submission, item, log, status, tests } = detail;
  const paragraphs = [describeResult(detail, whyOutdated(detail))];
  const failed = tests.find(({ name, verdict }) => verdict !== 'ACCEPT' && /^\d+$/.test(name));
  if (failed) paragraphs.push(`To see why a test failed: wecode show ${submission} --test ${failed.name}`);
  const cause = log.split('\n').find((line) => line.startsWith(`${status}: `));
  if (cause) paragraphs.push(printable(cause));
  if (item) {
    const state = [item.state, item.progress ?? item.reason].filter(Boolean).join(': ');
    paragraphs.push(`Item ${item.id} is ${printable(state)}`);
  }
  return paragraphs.join('\n\n');
}

const printStatus = connected<GlobalFlags & { check?: boolean }>(async (session, flags) => {
  const status = await session.client.call('GET /status');
  const health = status.unhealthy === null ? 'OK: judging is healthy' : `PROBLEM: ${status.unhealthy}`;
  const verdict = flags.check ? [health] : [];
  print(flags, status, () => [...verdict, ...statusLines(status)].map(printable).join('\n'));
  if (flags.check && status.unhealthy !== null) process.exitCode = 1;
});

export function addWatchCommands(cli: Cli): void {
  cli.command(
    'status',
    'Whether judging is healthy',
    (command) =>
      command.options({
        check: { type: 'boolean', describe: 'Exit with 1 if judging is unhealthy, for cron' },
        nagios: { type: 'boolean', describe: 'Print one line and exit with 0, 1, 2 or 3, as a Nagios plugin' },
      }),
    (flags) => (flags.nagios ? checkForNagios(flags) : printStatus(flags)),
  );
  cli.command(
    'queue',
    'List the queue',
    (command) => command.options({ ...ITEM_FILTER, ...WINDOW }),
    connected((session, flags) =>
      session.list('GET /queue', pick(flags, ITEM_FILTER, WINDOW), {
        Item: (item) => item.id,
        ...ABOUT_COLUMNS,
        Type: (item) => item.type,
        Age: (item) => item.queuedAt && formatAge(Date.now() - item.queuedAt),
        State: (item) => (item.isPaused ? 'paused' : item.state),
        Pid: (item) => item.pid,
        Note: (item) => item.progress ?? item.reason ?? '',
      }),
    ),
  );
  cli.command(
    'submissions',
    'List the submissions that you may read, newest first',
    (command) => command.options({ ...FILTER, ...WINDOW }),
    connected((session, flags) =>
      session.list('GET /submissions', pick(flags, FILTER, WINDOW), {
        Submitted: (row) => row.submittedAt && formatTime(row.submittedAt),
        ...ABOUT_COLUMNS,
        Score: (row) => formatScore(row.score),
        Final: (row) => (row.isFinal ? 'yes' : ''),
        Outcome: (row) => row.verdict ?? row.status,
        '': (row) => whyOutdated(row) ?? '',
      }),
    ),
  );
  cli.command(
    'show <submission>',
    "A submission's tests, compiler output, log and source",
    (command) =>
      command.positional('submission', idArgument('submission')).options({
        item: { type: 'boolean', describe: 'The id is that of an item in the queue' },
        log: { type: 'boolean', describe: 'Print the log instead' },
        source: { type: 'boolean', describe: 'Print the source instead' },
        test: {
          ...numberOption('--test', "Print this test's input, answer and output, and where they differ"),
          conflicts: ['log', 'source'],
        },
      }),
    connected(async (session, flags) => {
      const detail = await (flags.item
        ? session.client.call('GET /queue/items/{item}', { item: flags.submission })
        : session.client.call('GET /submissions/{submission}', { submission: flags.submission }));
      if (flags.test !== undefined) {
        const evidence = await session.client.call('GET /submissions/{submission}/tests/{test}', {
          submission: detail.submission,
          test: flags.test,
        });
        return print(flags, evidence, () =>
          describeEvidence(`Submission ${evidence.submission}, test ${evidence.number}`, evidence),
        );
      }
      if (detail.withheld && (flags.log || flags.source)) throw new UserError(detail.withheld);
      print(flags, detail, () => {
        if (flags.log) return printableLines(detail.log).join('\n');
        if (flags.source) return printableLines(detail.source ?? 'The source file is missing.').join('\n');
        return describeSubmission(detail);
      });
    }),
  );
  cli.command(
    'history',
    'List finished items, newest first',
    (command) => command.options({ ...FILTER, ...WINDOW, ...AFTER }),
    connected((session, flags) =>
      session.list('GET /history', pick(flags, FILTER, WINDOW, AFTER), {
        Finished: (row) => formatTime(row.finishedAt),
        ...ABOUT_COLUMNS,
        Score: (row) => formatScore(row.score),
        Waited: (row) => formatMs(row.waitMs),
        Took: (row) => formatMs((row.compileMs ?? 0) + (row.runMs ?? 0)),
        Outcome: (row) => (row.outcome === 'judged' ? describeVerdict(row) : `${row.outcome}: ${row.reason}`),
        '': (row) => whyOutdated(row) ?? '',
      }),
    ),
  );
  cli.command(
    'workers',
    'List the workers of all daemons',
    (command) => command.options(WINDOW),
    connected((session, flags) =>
      session.list('GET /workers', pick(flags, WINDOW), {
        Host: (row) => row.hostname,
        Daemon: (row) => row.daemonPid,
        Pid: (row) => row.pid,
        Kind: (row) => row.kind,
        State: (row) => row.state,
        Memory: (row) => formatMemory(row.memoryKb),
        Restarts: (row) => row.restarts,
        Doing: (row) => row.task,
      }),
    ),
  );
  cli.command(
    'audit',
    'List what operators did, newest first',
    (command) => command.options({ ...SEARCH, ...WINDOW }),
    connected((session, flags) =>
      session.list('GET /audit', pick(flags, SEARCH, WINDOW), {
        When: (row) => formatTime(row.doneAt),
        What: (row) => row.sentence,
        Given: (row) => row.detail,
        Outcome: (row) => row.outcome,
      }),
    ),
  );
}
