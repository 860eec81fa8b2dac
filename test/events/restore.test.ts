import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createBackup } from '../../src/course/backup/create.ts';
import { restoreBackup } from '../../src/course/backup/restore.ts';
import { setListener } from '../../src/jobs/events/listeners.ts';
import { markScoreboardDue } from '../../src/scoreboard/refresh.ts';
import { folderWith } from '../helpers/files.ts';
import { Site } from '../helpers/site.ts';
import { graded, gradeEventsOf } from './listening.ts';

test('a backup holds the waiting events, and a restore over a site tells its listeners what went back', async () => {
  const site = await Site.create('sqlite');
  const rescore = async (user: number, score: number) => {
    await site.run(`UPDATE submissions SET pre_score = ${score} WHERE id = ${user}`);
    await markScoreboardDue(site.db, 1);
    await gradeEventsOf(site).announceDue();
  };
  const [an, binh] = [await graded(site, 'an', 4000), await graded(site, 'binh', 4000)];
  await setListener(site.db, 'PushJob', ['grade.changed']);
  await gradeEventsOf(site).announceDue();
  await rescore(an, 5000);
  const file = join(folderWith(), 'backup');
  await createBackup({ db: site.db, settings: site.settings, site: await site.reader.read(site.db) }, file);
  await rescore(binh, 9000);
  await site.run('DELETE FROM wq_outbox');

  const elsewhere = await Site.create('sqlite');
  for (const [each, heard] of [
    [site, 'binh'],
    [elsewhere, 'an'],
  ] as const) {
    await restoreBackup(each.settings, file, { overwrite: true });
    await gradeEventsOf(each).announceDue();
    expect(await each.column('SELECT username FROM wq_outbox')).toEqual([heard]);
  }
});
