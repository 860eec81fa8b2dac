import { expect } from 'vitest';
import type { AlertView } from '../../src/control/api/monitoring.ts';
import { type ControlOptions, controlled } from './control.ts';
import { builtinFor } from './daemon.ts';
import { addDoubling, answerPath, doubler } from './doubling.ts';
import { writeFile } from './files.ts';
import type { Engine, Site, Wish } from './site.ts';

/** A running site whose problem has a wrong answer file for test 3. */
export async function spoiledExam(on: Engine | Site, options: ControlOptions = {}) {
  const control = await controlled(on, { limit: 2, ...builtinFor('c'), ...options });
  const { site, call } = control;
  const problemId = await addDoubling(site, 5, 3);
  const handIn = async (count: number, extra = '', wish: Wish = {}) => {
    const ids = await site.submitMany(count, { problemId, source: doubler(extra), ...wish });
    await site.drained();
    return ids;
  };
  const alertKeys = async (): Promise<string[]> =>
    (await call('GET /status')).body.alerts.map(({ key }: AlertView) => key);
  const stage = async (filter: object = { problem: problemId }): Promise<number> => {
    const { id } = (await call('POST /rejudges', filter)).body;
    await expect.poll(async () => (await call(`GET /rejudges/${id}`)).body.state).toBe('ready');
    return id;
  };
  const mendFile = () => writeFile(answerPath(site, problemId, 3), '6\n');
  return { ...control, problemId, handIn, alertKeys, stage, mendFile };
}

/** Everything about results that the web app can see. */
export async function visibleResults(site: Site) {
  const rows = await site.all<{ id: number }>('SELECT * FROM submissions ORDER BY id');
  return rows.map((row) => ({
    ...row,
    html: site.fileOf(row.id, `result-${row.id}.html`),
    log: site.fileOf(row.id, `log-${row.id}`),
  }));
}
