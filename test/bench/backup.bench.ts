import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { databaseUrl } from '../helpers/course.ts';
import { folderWith } from '../helpers/files.ts';
import { CLI, plainEnv } from '../helpers/processes.ts';
import { ENGINES, type Site } from '../helpers/site.ts';
import { largeSite, STUDENTS, SUBMISSIONS } from './large-site.ts';
import { report } from './measure.ts';

const FILES = 108_000;

/** Runs `wecode backup`, which notes its own use of the machine as it exits. */
function measured(words: string[], env = {}) {
  const folder = folderWith({
    'usage.cjs': `process.on('exit', () =>
      require('fs').writeFileSync(__dirname + '/usage', JSON.stringify(process.resourceUsage())))`,
  });
  const args = ['--require', join(folder, 'usage.cjs'), CLI, 'backup', ...words, '--json'];
  const summary = JSON.parse(execFileSync(process.execPath, args, { env: { ...plainEnv, ...env }, encoding: 'utf8' }));
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(readFileSync(join(folder, 'usage'), 'utf8'));
  return { summary, seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1024 };
}

function addFiles(site: Site) {
  for (let student = 0; student < STUDENTS; student++) {
    const folder = join(site.data, `assignment_1/problem_2/u${student}`);
    mkdirSync(folder);
    for (let file = 0; file < FILES / STUDENTS; file++)
      writeFileSync(
        join(folder, `solution-${file}.cpp`),
        `// ${randomBytes(200).toString('hex')}\n${'int a = 1;\n'.repeat(60)}`,
      );
  }
}

test.each(ENGINES)('a backup of the large site on %s, and its restore', async (engine) => {
  const { site } = await largeSite(engine);
  addFiles(site);
  const file = join(folderWith(), 'backup.tar.gz');
  const env = engine === 'mariadb' ? { WECODE_DATABASE_URL: databaseUrl(site.databaseName) } : {};
  const made = measured(['create', file, '--state', site.state], env);
  expect([made.summary.submissions, made.summary.files > FILES]).toEqual([SUBMISSIONS, true]);
  report(`CPU time of a backup of 108,000 files, on ${engine}`, made.seconds, 's', { most: 15 });
  report('  its peak memory', made.megabytes, 'MB', { most: 150 });
  report('  its size', statSync(file).size / 2 ** 20, 'MB');
  const restored = measured(['restore', file, '--state', folderWith()]);
  expect(restored.summary).toMatchObject({ submissions: SUBMISSIONS, files: made.summary.files });
  report('CPU time of its restore, into SQLite', restored.seconds, 's');
  report('  its peak memory', restored.megabytes, 'MB');
});
