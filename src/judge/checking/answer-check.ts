import { checkerLimits, describeEnding } from '../limits.ts';
import { type Sandbox, succeeded } from '../sandbox/sandbox.ts';
import { BrokenProblem, type JudgeRequest } from '../types.ts';
import { isSameText, parseDiffOptions, withLineFeed, withoutBlanks } from './compare.ts';

export interface Answer {
  input: Buffer;
  expected: Buffer;
  output: Buffer;
}

/** Decides whether one test's output is right. */
export interface AnswerCheck {
  accepts(answer: Answer): Promise<boolean>;
  /** Called after the last test. Throws if the verdicts given cannot be trusted. */
  conclude?(): void;
}

const words = (text: string): string[] => text.split(/\s+/).filter(Boolean);

/** Compares as the problem's diff_cmd and diff_arg say: in this process where we can, else with that program. */
export function comparison(request: JudgeRequest, sandbox: Sandbox, signal: AbortSignal): AnswerCheck {
  const [program = 'diff', ...fixedOptions] = words(request.diffCommand);
  const keyword = request.diffArguments.trim().toLowerCase();
  const options = [
    ...fixedOptions,
    ...(keyword === 'identical' || keyword === 'ignore' ? [] : words(request.diffArguments)),
  ];
  const prepare = keyword === 'ignore' ? withoutBlanks : (text: Buffer): Buffer => text;
  const mode = program === 'diff' ? parseDiffOptions(options) : undefined;
  if (mode) return { accepts: async ({ output, expected }) => isSameText(prepare(output), prepare(expected), mode) };

  const limits = checkerLimits(request);
  const command = [program, ...(program === 'diff' ? ['-q'] : []), ...options, 'output', 'expected'];
  return {
    async accepts({ output, expected }) {
      const files = Object.entries({ output, expected }).map(([name, text]) => ({
        name,
        content: withLineFeed(prepare(text)),
      }));
      const result = await sandbox.run({ command, limits, files }, signal);
      // diff and cmp say "different" with 1 and "trouble" with 2.
      if (result.ending !== 'exited' || (result.code > 1 && /^(diff|cmp)$/.test(program))) {
        const how = `${describeEnding(result, limits)} ${result.stderr.toString().split('\n')[0]}`.trim();
        throw new BrokenProblem(
          `"${[program, ...options].join(' ')}" ${how}; correct the problem's diff command and arguments`,
        );
      }
      return succeeded(result);
    },
  };
}
