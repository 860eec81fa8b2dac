import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateRawSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeRejudged } from '../../../src/control/queries/rejudged.ts';
import { sideBySide } from '../../../src/control/wording/rejudges.ts';
import { connect } from '../../../src/db/connect.ts';
import { sql } from '../../../src/db/sql.ts';
import { applyRejudge, restoreResults } from '../../../src/grades/rejudges/apply.ts';
import { writeDueFiles } from '../../../src/grades/rejudges/files-due.ts';
import { findRejudge } from '../../../src/grades/rejudges/progress.ts';
import { WHOLE_SITE } from '../../../src/grades/scope.ts';
import { visibleResults } from '../../helpers/exam.ts';
import { FIXTURES, folderWith } from '../../helpers/files.ts';
import { ENGINES, Site } from '../../helpers/site.ts';

// Release 0.2.0 packed both results into the entry, and noted the finals with each result.

const packed = (score: number, rest = {}) =>
  deflateRawSync(JSON.stringify({ status: 'SCORE', score, html: `score ${score}`, log: 'log', ...rest })).toString(
    'base64',
  );

/** One student's attempts, with the last as final. Each is its score before and after. */
async function rejudgeOf020(
  site: Site,
  state: 'staged' | 'applied',
  attempts: [number, number][],
  finals: object[] = [],
) {
  const now = await site.db.now();
  await site.db.insert('wq_rejudges', {
    kind: 'staged',
    state,
    subject: 'all',
    actor: 'me',
    queued_from: now,
    queued_until: now,
  });
  for (const [at, [before, after]] of attempts.entries()) {
    const row = {
      status: 'SCORE',
      pre_score: state === 'staged' ? before : after,
      is_final: Number(at === attempts.length - 1),
    };
    await site.db.insert('wq_rejudge_entries', {
      rejudge_id: 1,
      submission_id: await site.submit({ user: 'an', queue: false, row }),
      state: state === 'staged' ? state : 'stored',
      before_status: 'SCORE',
      before_score: before,
      before_result: packed(before, { updatedTime: '2026-01-01 00:00:00', judgement: '"old"' }),
      after_status: 'SCORE',
      after_score: after,
      after_result: packed(after, { judgement: '"new"', records: { id: null, verdict: 'Accepted', summary: '{}' } }),
      finals: finals[at] ? JSON.stringify(finals[at]) : null,
      stored_at: await site.db.now(),
    });
  }
}

async function grades(site: Site) {
  await writeDueFiles(site.db, site.reader);
  const rows = (await visibleResults(site)) as {
    html?: string;
    pre_score?: number;
    is_final?: number;
    judgement?: string;
  }[];
  return rows.map((row) => `${row.pre_score} ${row.judgement} ${row.html}${row.is_final ? ' final' : ''}`);
}

const undo = async (site: Site) => restoreResults(site.db, site, await findRejudge(site.db, 1));

describe.each(ENGINES)('a rejudge of release 0.2.0 on %s', (engine) => {
  test('shows its results side by side, also one that did not compile', async () => {
    const site = await Site.create(engine);
    await rejudgeOf020(site, 'staged', [[0, 90]]);
    const span = (style: string, text: string) => `<span class="text-${style}">${text}</span>`;
    const before = packed(0, { html: span('primary', 'Compile Error') + span('danger', 'no \x1b[2Jmain') });
    const after = packed(90, { html: span('primary', 'Test 1') + span('success', 'ACCEPT') });
    await site.run(`UPDATE wq_rejudge_entries SET before_result = '${before}', after_result = '${after}'`);
    const shown = sideBySide(await describeRejudged(site.db, { rejudge: 1, submission: 1 }, WHOLE_SITE));
    expect(shown).toMatch(/1 +- +ACCEPT +now passes\n\nThe compiler, before:\nno .*main$/);
    expect(shown).not.toContain('\x1b');
  });

  test('that is staged is applied and undone', async () => {
    const site = await Site.create(engine);
    await rejudgeOf020(site, 'staged', [
      [0, 90],
      [50, 50],
    ]);
    await applyRejudge(site.db, site, 1);
    expect(await grades(site)).toEqual(['90 "new" score 90 final', '50 "new" score 50']);
    expect(await site.count('wq_records')).toBe(2);
    await undo(site);
    expect(await grades(site)).toEqual(['0 "old" score 0', '50 "old" score 50 final']);
    expect(await site.count('wq_records')).toBe(0);
  });

  test('that is applied is undone, to the final that its student had chosen', async () => {
    const site = await Site.create(engine);
    await rejudgeOf020(
      site,
      'applied',
      [
        [10, 0],
        [50, 90],
      ],
      [
        { before: [1], after: '[[1,0,false],[2,50,true]]' },
        { before: [2], after: '[[1,0,false],[2,90,true]]' },
      ],
    );
    await undo(site);
    expect(await grades(site)).toEqual(['10 "old" score 10 final', '50 "old" score 50']);
  });
});

test('the rejudge in a database that release 0.2.0 wrote is undone', async () => {
  const root = folderWith({ 'problems/1/desc.html': '' });
  const path = join(root, 'wecode.sqlite');
  copyFileSync(join(FIXTURES, 'releases/0.2.0/wecode.sqlite'), path);
  const db = await connect({ address: { kind: 'file', path }, besideWecode: false });
  onTestFinished(() => db.close());
  await restoreResults(db, { assignmentsRoot: root, hasWebApp: false }, await findRejudge(db, 1));
  expect(await db.first(sql`SELECT pre_score, is_final FROM submissions WHERE id = 1`)).toEqual({
    pre_score: 7500,
    is_final: 1,
  });
});
