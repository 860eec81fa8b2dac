import { mkdtempSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import type { AnswerSource, AnswerView, Mend } from '../control/api/mending.ts';
import { Refused } from '../control/client.ts';
import { LARGEST_EDITED_BYTES } from '../control/constants.ts';
import { mendRequest } from '../control/mend-request.ts';
import { answerLines, limitLines } from '../control/wording/mending.ts';
import { editText } from '../support/editor.ts';
import { UsageError, UserError } from '../support/errors.ts';
import { toCleanBytes } from '../support/text.ts';
import { idArgument, languageOf, numberOption, TIME_AND_MEMORY, YES } from './options.ts';
import { asText } from './output.ts';
import { confirm } from './prompt.ts';
import { type Cli, connected, type GlobalFlags, print, type Session } from './session.ts';

const LINES_OF_EACH_TEXT = 10;

interface ChangeFlags extends GlobalFlags {
  problem: number;
  yes: boolean;
}

interface MendFlags extends ChangeFlags {
  test?: number;
  take?: boolean;
  solution?: boolean;
  edit?: boolean;
  file?: string;
  restore?: boolean;
  input?: boolean;
  checker?: boolean;
  drop?: boolean;
}

/** Shows what a mend changes, asks, and makes it. */
export async function makeMend(session: Session, flags: ChangeFlags, mend: Mend, replaces?: string): Promise<void> {
  const { client } = session;
  const { problem } = flags;
  const { question, lines, current } = await client.call('POST /problems/{problem}/preview', {
    problem,
    mend,
    replaces,
  });
  if (!flags.json) console.log(asText(lines));
  await confirm(flags, question);
  session.printDone(await client.send(mendRequest(problem, mend, current)));
}

function readNewFile(file: string): Buffer {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new UserError(`There is no file ${file}`);
  if (stats.size > LARGEST_EDITED_BYTES)
    throw new UserError(
      `${file} is larger than ${LARGEST_EDITED_BYTES} bytes; copy it into the problem's folder on the daemon's host`,
    );
  return readFileSync(file);
}

interface Editable {
  name: string;
  read: () => Promise<{ content: string | null; current: string }>;
  mendOf: (content: string) => Mend;
}

/** With the content of `--file`, or else with what is saved in the editor. */
async function replaceFile(session: Session, flags: MendFlags, { name, read, mendOf }: Editable): Promise<void> {
  if (flags.file !== undefined) return makeMend(session, flags, mendOf(readNewFile(flags.file).toString('base64')));
  const { content, current } = await read();
  const before = Buffer.from(content ?? '', 'base64');
  const after = await editText(name, before);
  if (after.equals(before)) throw new UserError('The file is the same, so nothing was changed');
  await makeMend(session, flags, mendOf(after.toString('base64')), current).catch((error: unknown) => {
    if (!(error instanceof Refused)) throw error;
    const kept = join(mkdtempSync(join(tmpdir(), 'wecode-edit-')), name);
    writeFileSync(kept, after);
    throw new UserError(`${error.message}. Your text is kept as ${kept}`);
  });
}

async function mendChecker(session: Session, flags: MendFlags): Promise<void> {
  if (flags.test !== undefined) throw new UsageError('The checker belongs to no one test; leave out the number');
  const view = await session.client.call('GET /problems/{problem}/checker', { problem: flags.problem });
  if (flags.edit || flags.file !== undefined) {
    if (view.whyReadOnly) throw new UserError(view.whyReadOnly);
    const mendOf = (content: string): Mend => ({ part: 'checker', content });
    return replaceFile(session, flags, { name: basename(view.name), read: async () => view, mendOf });
  }
  if (view.content === null && !flags.json)
    throw new UserError(`Problem ${flags.problem} has no ${view.name}; to give it one, add --file`);
  const source = toCleanBytes(Buffer.from(view.content ?? '', 'base64')).toString();
  print(flags, view, () => asText([source.trimEnd()]));
  if (!flags.json) console.error(view.whyReadOnly ?? `To change ${view.name}, add --edit or --file.`);
}

async function takeAll(session: Session, flags: MendFlags): Promise<void> {
  if (!flags.take && !flags.solution)
    throw new UsageError('Name a test, or add --checker, or --take or --solution for all the tests that they fit');
  const offers = await session.client.call('GET /problems/{problem}/answers', { problem: flags.problem });
  const answers = flags.take ? offers.students : offers.solution;
  if (answers.length > 0) return makeMend(session, flags, { part: 'answers', answers });
  throw new UserError(
    flags.take
      ? "No answer is suspect with a students' output at hand; name a test to see why"
      : `No solution prints another output than the answer; "wecode problem solution ${flags.problem}" shows their results`,
  );
}

function takenFor({ take }: MendFlags, { number: test, problem, common, whyNotTaken, solution }: AnswerView): Mend {
  if (take && (whyNotTaken || !common))
    throw new UserError(`${whyNotTaken}; use --edit or --file, or rejudge first if the problem has been edited`);
  if (!take && !solution)
    throw new UserError(`No solution has run on test ${test} as it is now; see "wecode problem solution ${problem}"`);
  const source: AnswerSource = take ? { fromSubmission: common?.submission } : { fromSolution: solution?.name };
  return { part: 'answers', answers: [{ test, ...source }] };
}

function adviceOn({ whyReadOnly, whyNotTaken, solution }: AnswerView): string {
  const takes = [whyNotTaken === null ? '--take, ' : '', solution?.mayBeTaken ? '--solution, ' : ''].join('');
  return (
    whyReadOnly ??
    `To change the answer, add ${takes}--edit or --file. --input edits the input, and --drop drops the test.`
  );
}

async function mend(session: Session, flags: MendFlags): Promise<void> {
  if (flags.checker) return mendChecker(session, flags);
  const { client } = session;
  const { problem, test } = flags;
  if (test === undefined) return takeAll(session, flags);
  if (flags.drop) return makeMend(session, flags, { part: 'drop', test });
  const named = { problem, test };
  const view = await client.call('GET /problems/{problem}/tests/{test}', named);
  const lines = answerLines(view, LINES_OF_EACH_TEXT);
  const isTake = flags.take || flags.solution;
  const isChange = isTake || flags.restore || flags.input || flags.edit || flags.file !== undefined;
  if (!isChange) return print(flags, view, () => asText([...lines, '', adviceOn(view)]));
  if (view.whyReadOnly) throw new UserError(view.whyReadOnly);
  if (flags.restore) {
    const { lines: changes, version } = await client.call('GET /problems/{problem}/tests/{test}/restore', named);
    if (!flags.json) console.log(asText(changes));
    await confirm(flags, `Put back the earlier answer of test ${test}?`);
    return session.act('POST /problems/{problem}/tests/{test}/restore', { ...named, replaces: version });
  }
  if (isTake) {
    const taken = takenFor(flags, view);
    if (!flags.json) console.log(`${asText(lines)}\n`);
    return makeMend(session, flags, taken);
  }
  const input: Editable = {
    name: `input${test}.txt`,
    read: () => client.call('GET /problems/{problem}/tests/{test}/input', named),
    mendOf: (content) => ({ part: 'input', test, content }),
  };
  const answer: Editable = {
    name: `output${test}.txt`,
    read: () => client.call('GET /problems/{problem}/tests/{test}/answer', named),
    mendOf: (content) => ({ part: 'answers', answers: [{ test, content }] }),
  };
  return replaceFile(session, flags, flags.input ? input : answer);
}

async function limit(
  session: Session,
  flags: ChangeFlags & { language?: string; time?: number; memory?: number },
): Promise<void> {
  const { problem, time: timeLimitMs, memory: memoryLimitKb } = flags;
  const language = flags.language && languageOf({ language: flags.language, source: '' });
  if (timeLimitMs !== undefined || memoryLimitKb !== undefined) {
    if (!language) throw new UsageError(`Name the language, like "wecode problem limit ${problem} py3"`);
    return makeMend(session, flags, { part: 'limit', language, timeLimitMs, memoryLimitKb });
  }
  const view = await session.client.call('GET /problems/{problem}/limits', { problem });
  const limits = view.limits.filter((each) => !language || each.language === language);
  if (limits.length === 0) throw new UserError(`Problem ${problem} does not take ${language || 'any language'}`);
  const advice = view.whyReadOnly ?? 'To change one, name its language and add --time or --memory.';
  print(flags, { ...view, limits }, () => asText([...limitLines(limits), '', advice]));
}

const flag = (
  describe: string,
  ...conflicts: string[]
): { type: 'boolean'; describe: string; conflicts: string[] } => ({
  type: 'boolean',
  describe,
  conflicts,
});
const EDITS = ['edit', 'file', 'input', 'checker'];

/** Subcommands of `wecode problem`. */
export function addMendingCommands(cli: Cli): Cli {
  for (const [action, describe] of [
    ['pause', 'Pause judging of one problem'],
    ['resume', 'Resume judging a paused problem'],
  ] as const) {
    cli.command(
      `${action} <problem>`,
      describe,
      (command) => command.positional('problem', idArgument('problem')),
      connected((session, { problem }) => session.act(`POST /problems/{problem}/${action}`, { problem })),
    );
  }
  return cli
    .command(
      'mend <problem> [test]',
      "Show a test beside the students' output; mend or drop it, or mend the checker",
      (command) =>
        command
          .positional('problem', idArgument('problem'))
          .positional('test', numberOption('The test', "The test's number"))
          .options({
            take: flag(
              "Take the students' common output as the answer; with no test, for all suspect answers",
              ...['solution', 'restore', 'drop', ...EDITS],
            ),
            solution: flag(
              "Take your solution's output as the answer; with no test, for all that it fails",
              ...['restore', 'drop', ...EDITS],
            ),
            edit: flag('Edit the answer or the checker in $EDITOR', 'file'),
            file: { type: 'string', requiresArg: true, describe: 'Take this file as the answer, input or checker' },
            input: flag('Edit the input, or replace it with --file', 'checker'),
            checker: flag('Show the checker, or change it with --edit or --file'),
            drop: flag('Drop the test; later tests move up', 'restore', ...EDITS),
            restore: flag('Put back the answer that was replaced last', ...EDITS),
            ...YES,
          }),
      connected(mend),
    )
    .command(
      'limit <problem> [language]',
      "Show a problem's limits, or change those of one language",
      (command) =>
        command
          .positional('problem', idArgument('problem'))
          .positional('language', {
            type: 'string',
            describe: 'An extension, like py3; or all, to raise every lower limit',
          })
          .options({
            ...TIME_AND_MEMORY,
            ...YES,
          }),
      connected(limit),
    );
}
