import { readFileSync, statSync } from 'node:fs';
import { LARGEST_EDITED_BYTES } from '../control/constants.ts';
import { answerLines, editLines } from '../control/mending-wording.ts';
import { editText } from '../support/editor.ts';
import { UserError } from '../support/errors.ts';
import { asText } from './health.ts';
import { idArgument, numberOption, YES } from './options.ts';
import { confirm } from './prompt.ts';
import type { Cli, GlobalFlags } from './session.ts';
import { connected, print, type Session } from './session.ts';

const LINES_OF_EACH_TEXT = 10;

interface MendFlags extends GlobalFlags {
  problem: number;
  test: number;
  yes: boolean;
  take?: boolean;
  edit?: boolean;
  file?: string;
  restore?: boolean;
}

function readNewAnswer(file: string): Buffer {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) throw new UserError(`There is no file ${file}`);
  if (stats.size > LARGEST_EDITED_BYTES)
    throw new UserError(
      `${file} is larger than ${LARGEST_EDITED_BYTES} bytes; copy it into the problem's folder on the daemon's host`,
    );
  return readFileSync(file);
}

async function mend(session: Session, flags: MendFlags): Promise<void> {
  const { client } = session;
  const test = { problem: flags.problem, test: flags.test };
  const view = await client.call('GET /problems/{problem}/tests/{test}', test);
  const lines = answerLines(view, LINES_OF_EACH_TEXT);
  const isChange = flags.restore || flags.take || flags.edit || flags.file !== undefined;
  if (isChange && view.whyReadOnly) throw new UserError(view.whyReadOnly);
  if (flags.restore) {
    const { lines: changes, version } = await client.call('GET /problems/{problem}/tests/{test}/restore', test);
    if (!flags.json) console.log(asText(changes));
    await confirm(flags, `Put back the earlier answer of test ${flags.test}?`);
    return session.act('POST /problems/{problem}/tests/{test}/restore', { ...test, replaces: version });
  }
  if (flags.take) {
    if (!view.common)
      throw new UserError(
        `Test ${flags.test} is not suspect, so there is no common output to take; use --edit or --file, or rejudge first if the problem has been edited`,
      );
    if (!flags.json) console.log(`${asText(lines)}\n`);
    await confirm(flags, "Take the students' output as the answer?");
    return session.act('PUT /problems/{problem}/tests/{test}/answer', {
      ...test,
      fromSubmission: view.common.submission,
      replaces: view.version,
    });
  }
  if (!isChange)
    return print(flags, view, () =>
      asText([
        ...lines,
        '',
        view.whyReadOnly ?? `To change the answer, add ${view.common ? '--take, ' : ''}--edit or --file.`,
      ]),
    );
  const { content, version } = await client.call('GET /problems/{problem}/tests/{test}/answer', test);
  const before = Buffer.from(content, 'base64');
  const after =
    flags.file === undefined ? await editText(`output${flags.test}.txt`, before) : readNewAnswer(flags.file);
  if (after.equals(before)) throw new UserError('The answer is the same, so nothing was changed');
  if (!flags.json) console.log(asText(editLines(before, after)));
  await confirm(flags, `Replace the answer of test ${flags.test}?`);
  await session.act('PUT /problems/{problem}/tests/{test}/answer', {
    ...test,
    content: after.toString('base64'),
    replaces: version,
  });
}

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
  return cli.command(
    'mend <problem> <test>',
    "Compare a test's answer with the students' output, and replace it",
    (command) =>
      command
        .positional('problem', idArgument('problem'))
        .positional('test', { ...numberOption('The test', "The test's number"), demandOption: true })
        .options({
          take: {
            type: 'boolean',
            conflicts: ['edit', 'file', 'restore'],
            describe: "Take the students' common output as the answer",
          },
          edit: { type: 'boolean', conflicts: ['file', 'restore'], describe: 'Edit the answer in $EDITOR' },
          file: { type: 'string', requiresArg: true, conflicts: 'restore', describe: 'Take this file as the answer' },
          restore: { type: 'boolean', describe: 'Put back the answer that was replaced last' },
          ...YES,
        }),
    connected(mend),
  );
}
