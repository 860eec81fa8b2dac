import { expect, test } from 'vitest';
import { spoiledExam } from '../../helpers/exam.ts';
import { ENGINES } from '../../helpers/site.ts';

test.each(ENGINES)(
  'on %s, a rejudge after dropped tests pairs each test with itself, and counts the new verdicts',
  async (engine) => {
    const { call, wecode, handIn, stage, problemId } = await spoiledExam(engine);
    const [right] = await handIn(1);
    await handIn(1, 'off = n == 4');
    for (const dropped of [5, 3]) await call(`DELETE /problems/${problemId}/tests/${dropped}`);
    const id = await stage();
    const { stdout } = await wecode(`rejudge show ${id}`);
    expect(stdout).toMatch(/New results: 1 (Accepted, 1 Wrong Answer|Wrong Answer, 1 Accepted)\n/);
    expect(stdout).toMatch(/60% +66.66% +old 3 is now gone\n.*80% +100% +old 3 is now gone\n/);
    expect(stdout).not.toMatch(/now (pass|fail)/);
    const { body } = await call(`GET /rejudges/${id}/submissions/${right}`);
    expect([body.before, body.after].map(({ tests }) => tests.map(({ name }) => name).join())).toEqual([
      '1,2,old 3,3,old 5',
      '1,2,3',
    ]);
  },
);
