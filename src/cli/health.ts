import type { DiagnosisView } from '../control/api/health.ts';
import { healthLines, problemState, solvedShare, testBarLines } from '../control/wording/health.ts';
import { formatMs } from '../support/durations.ts';
import { printable } from '../support/text.ts';
import { numberOption, pick, WINDOW } from './options.ts';
import { asText } from './output.ts';
import { type Cli, connected, type GlobalFlags, print, type Session } from './session.ts';

function nextStep(id: number, { cause, tests: [test], language, limit, suggestedLimit }: DiagnosisView): string {
  if (cause === 'answer') return `To compare the output with the answer: wecode problem mend ${id} ${test}`;
  if (cause === 'input') return `To edit the input: wecode problem mend ${id} ${test} --input`;
  if (cause === 'checker') return `To edit the checker: wecode problem mend ${id} --checker --edit`;
  const value = suggestedLimit ?? (limit === 'time' ? 'MS' : 'KIB');
  return `To raise the limit: wecode problem limit ${id} ${language ?? 'LANGUAGE'} --${limit} ${value}`;
}

async function showHealth(session: Session, flags: GlobalFlags, id: number): Promise<void> {
  const health = await session.client.call('GET /problems/{problem}/health', { problem: id });
  const next = health.diagnoses.map((each) => nextStep(id, each));
  print(flags, health, () =>
    asText([
      `Problem ${id}: ${printable(health.name)}`,
      ...healthLines(health).map(printable),
      '',
      ...testBarLines(health),
      ...(next.length > 0 ? ['', ...next] : []),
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
