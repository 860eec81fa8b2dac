import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Flags } from '../config/sources.ts';
import { formatScore } from '../control/wording/figures.ts';
import { groupRows } from '../control/wording/results.ts';
import { describeFeedback } from '../judge/result/group-wording.ts';
import { compilerMessagesOf, groupsOf, testsOf } from '../judge/result/report.ts';
import { resultHtmlOf } from '../judge/result/result-file.ts';
import { FULL_SCORE, type JudgeRequest, type Report, STATUS } from '../judge/types.ts';
import { UsageError, UserError } from '../support/errors.ts';
import { isRoot, ownerOf } from '../support/os-user.ts';
import { formatTable } from '../support/table.ts';
import { printable } from '../support/text.ts';
import { LANGUAGE, LIMITS, languageOf, numberOption } from './options.ts';
import { type Cli, print } from './session.ts';

async function judgeOnce(request: JudgeRequest, flags: Flags): Promise<Report> {
  const { loadLocalSettingsSafely } = await import('../adoption/site-user.ts');
  const { prepareStateFolder } = await import('../config/state-folder.ts');
  const { prepareBuiltinTester } = await import('../judge/testers/builtin-setup.ts');
  const { BuiltinTester } = await import('../judge/testers/builtin-tester.ts');
  const { prepareScratchTester } = await import('../judge/testers/scratch.ts');
  if (!statSync(request.problemFolder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new UserError(`There is no folder ${request.problemFolder}; name the folder that holds in/ and out/`);
  }
  if (!statSync(request.sourcePath, { throwIfNoEntry: false })?.isFile())
    throw new UserError(`There is no file ${request.sourcePath}`);
  const settings = await loadLocalSettingsSafely(flags);
  // Root must leave no files of its own in another user's state folder.
  const isAnotherUsers = isRoot() && ownerOf(settings.state);
  if (!isAnotherUsers) prepareStateFolder(settings.state);
  const prepareTester = isAnotherUsers ? prepareScratchTester : prepareBuiltinTester;
  const setup = await prepareTester(settings, request.problemFolder);
  const extensions = (await import('../judge/languages/languages.ts')).extensionsOf(setup.languages);
  if (!extensions.includes(request.extension)) {
    throw new UsageError(
      `"${request.extension}" is not a language; give --language as one of ${extensions.join(', ')}`,
    );
  }
  const tester = new BuiltinTester(setup);
  return tester
    .judge(request, { signal: new AbortController().signal, onProgress: () => {} })
    .finally(() => tester.close());
}

function withoutTags(html: string): string {
  const text = html.replace(/<[^<>]*>/g, '').trim();
  return text.split('\n').map(printable).join('\n');
}

function describe(report: Report): string {
  const { status, score, outcome } = report;
  if (outcome.kind === 'refused') return [status, ...outcome.messages.map((line) => `  ${printable(line)}`)].join('\n');
  const rows = testsOf(report).map((test) => [
    `${test.number}`,
    test.verdict,
    `${Math.round(test.cpuMs)} ms`,
    `${test.memoryKb} KiB`,
    describeFeedback(test),
  ]);
  const groups = groupsOf(report);
  const below = groups.length > 0 ? `\n\n${formatTable(groupRows(groups))}` : '';
  const table = formatTable([['Test', 'Verdict', 'CPU', 'Memory', ''], ...rows]);
  // A problem's own judger reports only in HTML.
  const body = outcome.kind === 'tested' ? table + below : withoutTags(resultHtmlOf(report));
  if (status !== STATUS.scored) return `${body}\n\n${status}`;
  // Scripts may read the last line, which has the score as Wecode stores it.
  return `${body}\n\nGrade: ${formatScore(score)}\nScore: ${score} of ${FULL_SCORE}`;
}

export function addJudgeCommand(cli: Cli): void {
  cli.command(
    'judge <problem> <source>',
    'Judge one file, with no daemon and no database',
    (command) =>
      command
        .positional('problem', {
          type: 'string',
          demandOption: true,
          describe: "The problem's folder, with in/ and out/",
        })
        .positional('source', { type: 'string', demandOption: true, describe: 'The program to judge' })
        .options({
          ...LANGUAGE,
          ...LIMITS,
          output: { ...numberOption('--output', 'Output, in KiB', 1, 2 ** 20), default: '1024' },
          config: { type: 'string', describe: 'A config file, for its languages' },
        }),
    async (flags) => {
      const request: JudgeRequest = {
        problemFolder: resolve(flags.problem),
        sourcePath: resolve(flags.source),
        extension: languageOf(flags),
        timeLimitMs: flags.time,
        memoryLimitKb: flags.memory,
        outputLimitBytes: flags.output * 1024,
        diffCommand: flags.diffCmd,
        diffArguments: flags.diffArg,
      };
      const report = await judgeOnce(request, { state: flags.state, config: flags.config });
      if (report.broken) throw new UserError(`${report.status}: ${report.broken}`);
      const { status, score } = report;
      const json = {
        status,
        score,
        tests: testsOf(report),
        groups: groupsOf(report),
        compilerMessages: compilerMessagesOf(report),
      };
      print(flags, json, () => describe(report));
    },
  );
}
