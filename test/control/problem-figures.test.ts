import { expect, onTestFinished, test, vi } from 'vitest';
import { countFigures, figuresReader } from '../../src/control/queries/problem-figures.ts';
import { LONGEST_TRUST_MS } from '../../src/control/views/marks.ts';
import { recordAudit } from '../../src/db/journal.ts';
import { ENGINES, Site } from '../helpers/site.ts';

test.each(ENGINES)("on %s, the problems' figures follow each kind of change", async (engine) => {
  const site = await Site.create(engine);
  const other = await site.addProblem();
  await site.submit();
  await site.submit({ problemId: other });
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const read = figuresReader(site.db);
  await read({ mayBeOld: true });

  const signs = {
    'a new submission': () => site.submit(),
    'a result': () =>
      site.run(`INSERT INTO wq_history (item_id, submission_id, type, problem_id, outcome, wait_ms, hostname, worker_pid, finished_at)
        VALUES (1, 1, 'judge', 1, 'judged', 0, '', 0, 0)`),
    'an operation': () => recordAudit(site.db, { actor: '', action: '', detail: '', status: 200, outcome: '' }),
    'some time': () => (now += LONGEST_TRUST_MS + 1),
    'an exact read': () => read({ mayBeOld: false }),
  };
  for (const [name, give] of Object.entries(signs)) {
    await site.run('UPDATE submissions SET pre_score = 10000 - pre_score WHERE id = 1');
    expect(await read({ mayBeOld: true }), `before ${name}`).not.toEqual(await countFigures(site.db, 'all'));
    await give();
    expect(await read({ mayBeOld: true }), `after ${name}`).toEqual(await countFigures(site.db, 'all'));
  }
});
