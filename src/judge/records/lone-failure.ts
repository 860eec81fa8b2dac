import { toCleanBytes } from '../../support/text.ts';
import type { LoneFailure } from '../types.ts';
import { VERDICT } from '../types.ts';
import { type ContentStore, digestOf } from './content-store.ts';
import type { RunRecord, TestRecord } from './records.ts';

/** The same for an answer file however an editor has saved it. */
export const answerKeyOf = (answer: Buffer): string => digestOf(toCleanBytes(answer));

const outputKeyOf = (output: Buffer): string =>
  digestOf(
    Buffer.from(
      output
        .toString('latin1')
        .replace(/[ \t\r\n]+/g, ' ')
        .trim(),
      'latin1',
    ),
  );

/** Undefined unless exactly one test failed, with a wrong answer whose texts were kept whole. */
export function loneFailureOf(store: ContentStore, tests: TestRecord[], runs: RunRecord[]): LoneFailure | undefined {
  const [test, ...others] = tests.filter(({ verdict }) => verdict !== VERDICT.accepted);
  const run = test && runs[test.run];
  if (!run || others.length > 0 || test.verdict !== VERDICT.wrong) return undefined;
  const [output, answer] = [store.getWhole(run.output), store.getWhole(test.expected)];
  return output && answer && { test: test.number, outputKey: outputKeyOf(output), answerKey: answerKeyOf(answer) };
}
