import { test } from 'vitest';
import { ENGINES } from '../helpers/site.ts';
import { CASES, compileAndRunPlainly, judgeOf } from './class-hour.ts';
import { inTurn, msOf, report } from './measure.ts';

test('the class hour, rejudged after its answers were mended', async () => {
  const plain = await msOf(compileAndRunPlainly);
  report('Mended answers: plain compile-and-run', plain / 1000, 's');
  for (const engine of ENGINES) {
    const judge = await judgeOf(CASES, 2, { engine, sharesProblems: true });
    await judge('first');
    const { mended } = await inTurn({ mended: () => judge('mended answers') });
    report(`  rejudged on ${engine}`, mended / 1000, 's');
    report('    times as fast', plain / mended, 'x', { least: 100 });
  }
});
