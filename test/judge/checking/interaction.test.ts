import { expect, test } from 'vitest';
import { runInteractively } from '../../../src/judge/checking/interaction.ts';
import { COMPILER_LIMITS } from '../../../src/judge/limits.ts';
import { builtinSetup } from '../../helpers/judge.ts';
import { buildC } from '../../helpers/programs.ts';

const { sandbox: setup } = await builtinSetup();

// Both sides are this program, which takes a step for each word.
const program = buildC(`int main(int count, char **words) {
  for (int at = 1; at < count; at++) {
    char *step = words[at];
    if (!strcmp(step, "say")) write(1, "x", 1);
    if (!strcmp(step, "flood")) for (int n = 0; n < 300; n++) if (write(1, (char[9999]){0}, 9999) < 0) return 9;
    if (!strcmp(step, "hear") && read(0, (char[1]){0}, 1) != 1) return 9;
    if (!strcmp(step, "reopen") && !(freopen("/dev/stdin", "r", stdin) && freopen("/dev/stdout", "w", stdout))) return 9;
    if (!strcmp(step, "await-end")) while (getchar() != EOF);
    if (!strcmp(step, "loop")) while (clock() < 5000000);
    if (!strcmp(step, "abort")) abort();
    if (atoi(step)) return atoi(step);
  }
}`);

async function verdictOf(programSteps: string, validatorSteps: string) {
  const side = (steps: string, cpuMs: number) => ({
    setup,
    request: { command: ['/program/program', ...steps.split(' ')], program, limits: { ...COMPILER_LIMITS, cpuMs } },
  });
  const { result, validation } = await runInteractively(
    side(programSteps, programSteps.includes('loop') ? 30 : 5000),
    side(validatorSteps, 5000),
  );
  const said = validation && ({ 42: 'accepted', 43: 'wrong' }[validation.code] ?? 'broken');
  if (said === 'broken') return said;
  if (result.ending === 'cpu') return 'time';
  return result.ending === 'exited' && result.code === 0 ? said : 'crash';
}

const PROGRAM_ENDS = { well: 'end', 'with an error': '1', 'by a signal': 'abort', 'at its limit': 'loop' };
const VALIDATOR_ENDS = { accepts: '42', rejects: '43', crashes: 'abort' };
const FAILURES = { 'with an error': 'crash', 'by a signal': 'crash', 'at its limit': 'time' };
const LAST_WORDS = { nothing: '', 'a last line': 'say', '3 MB': 'flood' };

function expected(first: string, programEnd: string, validatorEnd: string) {
  const failure = FAILURES[programEnd];
  if (failure && first === 'program') return failure;
  return { accepts: failure ?? 'accepted', rejects: 'wrong', crashes: 'broken' }[validatorEnd];
}

const CASES = ['program', 'validator'].flatMap((first) =>
  Object.keys(PROGRAM_ENDS).flatMap((programEnd) =>
    Object.keys(VALIDATOR_ENDS).map((validatorEnd) => ({ first, programEnd, validatorEnd })),
  ),
);

test.each(CASES)(
  'the $first ends first; the program ends $programEnd, and the validator $validatorEnd',
  async ({ first, programEnd, validatorEnd }) => {
    const verdicts = await Promise.all(
      Object.values(LAST_WORDS).map((lastWords) => {
        const stepsOf = (side: string) => `say hear ${side === first ? '' : `await-end ${lastWords}`}`;
        return verdictOf(
          `${stepsOf('program')} ${PROGRAM_ENDS[programEnd]}`,
          `${stepsOf('validator')} ${VALIDATOR_ENDS[validatorEnd]}`,
        );
      }),
    );
    expect(new Set(verdicts)).toEqual(new Set([expected(first, programEnd, validatorEnd)]));
  },
);

test.each([
  ['both print a last line and end', 'hear say say', 'say hear say 42', 'accepted'],
  ['the program quits at once', 'end', 'say await-end say 43', 'wrong'],
  ['the program crashes on the end of its input', 'say hear', 'hear 43', 'wrong'],
  ['the validator crashes on the end of its input', 'abort', 'hear 42', 'crash'],
  ['the program opens /dev/stdin and /dev/stdout', 'reopen hear say', 'say hear 42', 'accepted'],
])('the verdict is the same in 25 races when %s', async (_, programSteps, validatorSteps, verdict) => {
  const verdicts = await Promise.all(Array.from({ length: 25 }, () => verdictOf(programSteps, validatorSteps)));
  expect(new Set(verdicts)).toEqual(new Set([verdict]));
});
