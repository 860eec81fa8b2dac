import { checkerLimits, describeEnding } from '../limits.ts';
import type { Test } from '../problem/problem.ts';
import type { SandboxFile } from '../sandbox/protocol.ts';
import type { Runner } from '../sandbox/sandbox.ts';
import { type Sandbox, succeeded } from '../sandbox/sandbox.ts';
import { BrokenProblem, type Feedback, type JudgeRequest } from '../types.ts';
import { type CompareMode, isSameText, parseDiffOptions, withLineFeed, withoutBlanks } from './compare.ts';

export interface Answer {
  test: Test;
  input: Buffer;
  expected: Buffer;
  output: Buffer;
  errors: Buffer;
  /** What the program left in its working folder. */
  written: SandboxFile[];
}

export type Question = Pick<Answer, 'test' | 'input' | 'expected'>;

/** For a problem whose program talks to a validator, and gets no input file. */
export interface Interaction {
  /** What a run depends on, beside the program and the input. */
  keyOf(question: Question): string;
  /** Stands in for the program's sandbox. */
  runnerFor(question: Question, sandbox: Runner): Runner;
}

/** Decides whether one test's output is right. */
export interface AnswerCheck {
  readsFiles?: boolean;
  interaction?: Interaction;
  accepts(answer: Answer): Promise<boolean>;
  /** What a checker printed about the latest answer. */
  readonly said?: string;
  /** On the latest answer. */
  readonly feedback?: Feedback;
  /** Called after the last test. Throws if the verdicts given cannot be trusted. */
  conclude?(): void;
}

export type Comparison = Pick<JudgeRequest, 'diffCommand' | 'diffArguments'>;

const words = (text: string): string[] => text.split(/\s+/).filter(Boolean);

/** `mode` is undefined if we cannot compare in this process, and must run the diff command itself. */
export function readComparison({ diffCommand, diffArguments }: Comparison): {
  program: string;
  options: string[];
  prepare: (text: Buffer) => Buffer;
  mode: CompareMode | undefined;
} {
  const [program = 'diff', ...fixedOptions] = words(diffCommand);
  const keyword = diffArguments.trim().toLowerCase();
  const options = [...fixedOptions, ...(keyword === 'identical' || keyword === 'ignore' ? [] : words(diffArguments))];
  const prepare = keyword === 'ignore' ? withoutBlanks : (text: Buffer): Buffer => text;
  return { program, options, prepare, mode: program === 'diff' ? parseDiffOptions(options) : undefined };
}

/** Whether an output with LF is known to differ from the same answer with CRLF. */
export function mindsLineEnds(given: Comparison): boolean {
  const { program, prepare, mode } = readComparison(given);
  const output = prepare(Buffer.from('1\n'));
  const expected = prepare(Buffer.from('1\r\n'));
  return mode ? !isSameText(output, expected, mode) : program === 'cmp' && !output.equals(expected);
}

/** Compares as the problem's diff_cmd and diff_arg say: in this process where we can, else with that program. */
export function comparison(request: JudgeRequest, sandbox: Sandbox, signal: AbortSignal): AnswerCheck {
  const { program, options, prepare, mode } = readComparison(request);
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
        const [firstLine] = result.stderr.toString().split('\n');
        const how = `${describeEnding(result, limits)} ${firstLine}`.trim();
        throw new BrokenProblem(
          `"${[program, ...options].join(' ')}" ${how}; correct the problem's diff command and arguments`,
        );
      }
      return succeeded(result);
    },
  };
}
