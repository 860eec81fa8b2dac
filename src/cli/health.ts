import { healthLines, problemState, solvedShare, testBarLines } from '../control/health-wording.ts';
import { formatMs } from '../support/durations.ts';
import { printable, printableLines, truncate } from '../support/text.ts';
import { numberOption, pick, WINDOW } from './options.ts';
import type { Cli, GlobalFlags } from './session.ts';
import { connected, print, type Session } from './session.ts';

export const asText = (lines: string[]): string =>
  printableLines(lines.join('\n'))
    .map((line) => truncate(line, 500))
    .join('\n');

async function showHealth(session: Session, flags: GlobalFlags, id: number): Promise<void> {
  const health = await session.client.call('GET /problems/{problem}/health', { problem: id });
  const suspect = health.tests.find((test) => test.suspect);
  const next = suspect
    ? ['', `To compare the students' output with the answer: wecode problem mend ${id} ${suspect.number}`]
    : [];
  print(flags, health, () =>
    asText([
      `Problem ${id}: ${printable(health.name)}`,
      ...healthLines(health).map(printable),
      '',
      ...testBarLines(health),
      ...next,
    ]),
  );
}

export function addHealthCommand(cli: Cli): Cli {
  return cli.command(
    'health [problem]',
    'How students fare on each problem, or on each test of one',
    (command) => command.positional('problem', numberOption('The problem', "The problem's id")).options(WINDOW),
    connected(async (session, flags) => {
      if (flags.problem !== undefined) return showHealth(session, flags, flags.problem);
      await session.list('GET /problems/health', pick(flags, WINDOW), {
        Id: (row) => row.id,
        Name: (row) => row.name,
        Submissions: (row) => row.submissions,
        Students: (row) => row.students,
        Solved: solvedShare,
        Cost: (row) => formatMs(row.costMs),
        State: problemState,
      });
    }),
  );
}
