import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { identifier, sql } from '../../src/db/sql.ts';
import { formatDuration, formatPoints, formatRatio } from '../../src/scoreboard/format.ts';
import { pointsOf } from '../../src/scoreboard/points.ts';
import { markScoreboardDue, Scoreboards } from '../../src/scoreboard/refresh.ts';
import { shownBoards } from '../helpers/board.ts';
import { judgeNext } from '../helpers/claims.ts';
import { FIXTURES } from '../helpers/files.ts';
import { ENGINES, Site } from '../helpers/site.ts';

const scenarios = JSON.parse(readFileSync(join(FIXTURES, 'scoreboard.json'), 'utf8'));
const ENTITIES: Record<string, string> = { amp: '&', lt: '<', gt: '>', quot: '"' };
const textOf = (html = '') =>
  html
    .replace(/<[^>]*>/g, ' ')
    .replace(/&(\w+);/g, (_, name) => ENTITIES[name] ?? '?')
    .replace(/\s+/g, ' ')
    .trim();
const cellsOf = (html: string) =>
  [...html.matchAll(/<tr>(.*?)<\/tr>/g)].map(([, row = '']) =>
    [...row.matchAll(/<t[hd]\b[^>]*>(.*?)<\/t[hd]>/g)].map(([, cell]) => textOf(cell)),
  );

async function refreshed(site: Site, assignmentId = 1) {
  const scoreboards = new Scoreboards(site.db, site.reader, 'http://judge.example.test');
  await scoreboards.storeDue();
  return shownBoards(site, scoreboards, assignmentId);
}

describe.each(ENGINES)('on %s', (engine) => {
  for (const scenario of scenarios) {
    test(`${scenario.name}: every cell and link is Wecode's`, async () => {
      const site = await Site.create(engine);
      await site.db.transaction(async (tx) => {
        for (const [table, rows] of Object.entries<Record<string, never>[]>(scenario.tables)) {
          await tx.run(sql`DELETE FROM ${identifier(table)}`);
          for (const row of rows) await tx.insert(table, row);
        }
        await markScoreboardDue(tx, scenario.assignment_id);
      });
      await site.set(scenario.settings);
      const [html = ''] = await refreshed(site, scenario.assignment_id);
      expect(cellsOf(html)).toEqual(scenario.cells);
      expect([...html.matchAll(/href="([^"]*)"/g)].map(([, link]) => link)).toEqual(scenario.links);
    });
  }

  test('many results make one board, which the next result replaces', async () => {
    const site = await Site.create(engine);
    for (const _ of await site.submitMany(3)) await judgeNext(site);
    expect(await refreshed(site)).toEqual([expect.stringContaining('student3<')]);
    expect(await site.count('wq_scoreboards_due')).toBe(0);
    await site.submit();
    await judgeNext(site);
    expect(await refreshed(site)).toEqual([expect.stringContaining('student4<')]);
  });

  test('practice and a deleted assignment get none', async () => {
    const site = await Site.create(engine);
    for (const id of [0, 77]) await markScoreboardDue(site.db, id);
    expect([await refreshed(site, 77), await site.count('wq_scoreboards_due')]).toEqual([[], 0]);
  });

  test("names stay text, and the reduced views keep each cell's number", async () => {
    const site = await Site.create(engine);
    await site.user('student1', { display_name: '<script>&\x1b[2J"' });
    await site.submit();
    await judgeNext(site);
    const [html = ''] = await refreshed(site);
    expect(html).not.toMatch(/<script|\p{Cc}|&(?!(amp|lt|gt|quot);)/u);
    expect(cellsOf(html.replace(/<p .*?<\/p>/g, ''))[1]).toEqual([
      '1',
      'student1',
      '<script>&\ufffd[2J"',
      'none',
      '100',
      '100',
      '100',
    ]);
  });
});

test('numbers are written as Wecode writes them', () => {
  expect([0, 59, 3605, 86_400, 899_771].map(formatDuration)).toEqual(['0s', '59s', '1h 5s', '24h', '249h 56m 11s']);
  expect([formatRatio(201, 200, 2), formatRatio(5, 4, 1), formatRatio(4, 2, 1), formatRatio(1, 0, 1)]).toEqual([
    '1.01',
    '1.3',
    '2',
    '',
  ]);
  expect(
    [pointsOf(0, '-20', 100), pointsOf(10_000, 'error', 100), pointsOf(3333, '99.5', 77)].map(formatPoints),
  ).toEqual(['-0', '0', '26']);
});
