import { expect, test } from 'vitest';
import type { Queryable } from '../../src/db/database.ts';
import { sql } from '../../src/db/sql.ts';
import { controlled } from '../helpers/control.ts';
import { addStudents, addSubmissions } from '../helpers/crowd.ts';
import { ENGINES, Site } from '../helpers/site.ts';

test('while ranks move, every export has each student once, all as of one moment', async () => {
  const { site, wecode } = await controlled('mariadb');
  await site.run('DELETE FROM users');
  await addStudents(site, 2100);
  await addSubmissions(site, 2100, {
    user_id: 'seq + 1',
    is_final: 1,
    status: "'SCORE'",
    pre_score: '10000 * (seq % 2)',
  });
  let isMoving = true;
  const moving = (async () => {
    while (isMoving) await site.run('UPDATE submissions SET pre_score = 10000 - pre_score');
  })();
  const exports = [];
  for (const format of ['--format csv', '--format csv', '--format table', '--json', '--format html'])
    exports.push((await wecode(`scoreboard 1 ${format}`)).stdout);
  isMoving = false;
  await moving;
  for (const text of exports) {
    const names = text.match(/\bu\d+\b/g) ?? [];
    expect([names.length, new Set(names).size]).toEqual([2100, 2100]);
  }
});

test.each(ENGINES)(
  'on %s, a snapshot sees no write that comes after its first read, and blocks none',
  async (engine) => {
    const site = await Site.create(engine);
    const count = (db: Queryable) => db.all(sql`SELECT COUNT(*) AS n FROM submissions`);
    const seen = await site.db.snapshot(async (tx) => [await count(tx), await site.submit(), await count(tx)]);
    expect(seen).toEqual([[{ n: 0 }], 1, [{ n: 0 }]]);
    // The connection goes back to its usual isolation.
    if (engine === 'mariadb')
      expect(await site.db.transaction(async (tx) => [await count(tx), await site.submit(), await count(tx)])).toEqual([
        [{ n: 1 }],
        2,
        [{ n: 2 }],
      ]);
  },
);
