import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { judgementIn, judgementOf } from '../../src/judge/result/judgement.ts';
import { FIXTURES } from '../helpers/files.ts';
import { context, sharedTester, withTexts } from '../helpers/judge.ts';

const folder = join(FIXTURES, 'judge');
const cases = JSON.parse(readFileSync(join(folder, 'cases.json'), 'utf8'));
const { tester } = await sharedTester();

for (const known of cases) {
  test(known.name, async () => {
    const request = {
      problemFolder: join(folder, 'problems', known.problem),
      sourcePath: join(folder, 'sources', known.source),
      extension: known.language,
      timeLimitMs: known.time_limit_ms,
      memoryLimitKb: known.memory_limit_kb,
      outputLimitBytes: 1024 * 1024,
      diffCommand: known.diff_cmd,
      diffArguments: known.diff_arg,
    };
    const report = withTexts(await tester.judge(request, context()));
    // What we derive is what Wecode's worker would read from our file.
    expect(judgementOf(report)).toEqual(judgementIn(report.resultHtml));
    expect([report.status, report.score]).toEqual([known.expect.status, known.expect.pre_score]);
    if (report.status !== 'SCORE') return;
    const labels = [...report.resultHtml.matchAll(/text-(?:success|danger|warning)">([^<]*)/g)].map(
      (match) => match[1],
    );
    expect(labels).toEqual(known.expect.tests.map((allowed: string | string[]) => expect.toBeOneOf([allowed].flat())));
    const counted = Object.entries(judgementIn(report.resultHtml).verdicts).flatMap(([label, count]) =>
      Array(count).fill(label),
    );
    expect(counted.sort()).toEqual(labels.filter((label) => label !== 'ACCEPT').sort());
  });
}
