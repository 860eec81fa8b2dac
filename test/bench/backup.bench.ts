import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../helpers/files.ts';
import { CLI, plainEnv } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';
import { report } from './measure.ts';

const STUDENTS = 3000;
const SUBMISSIONS = 100_000;
const FILES = 108_000;

/** Runs `wecode backup`, which notes its own use of the machine as it exits. */
function measured(words: string[]) {
  const folder = folderWith({
    'usage.cjs': `process.on('exit', () =>
      require('fs').writeFileSync(__dirname + '/usage', JSON.stringify(process.resourceUsage())))`,
  });
  const args = ['--require', join(folder, 'usage.cjs'), CLI, 'backup', ...words, '--json'];
  const summary = JSON.parse(execFileSync(process.execPath, args, { env: plainEnv, encoding: 'utf8' }));
  const { userCPUTime, systemCPUTime, maxRSS } = JSON.parse(readFileSync(join(folder, 'usage'), 'utf8'));
  return { summary, seconds: (userCPUTime + systemCPUTime) / 1e6, megabytes: maxRSS / 1024 };
}

async function largeSite() {
  const site = await Site.create('sqlite');
  await site.submit({
    queue: false,
    row: { judgement: JSON.stringify({ times: Array(20).fill(0.01), mems: Array(20).fill(900) }) },
  });
  const columns = Object.keys((await site.first('SELECT * FROM submissions')) ?? {}).filter((name) => name !== 'id');
  await site.run(`INSERT INTO submissions (${columns})
    WITH RECURSIVE copies (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM copies WHERE n < ${SUBMISSIONS})
    SELECT ${columns} FROM submissions, copies`);
  for (let student = 0; student < STUDENTS; student++) {
    const folder = join(site.data, `assignment_1/problem_1/s${student}`);
    mkdirSync(folder);
    for (let file = 0; file < FILES / STUDENTS; file++)
      writeFileSync(
        join(folder, `solution-${file}.cpp`),
        `// ${randomBytes(200).toString('hex')}\n${'int a = 1;\n'.repeat(60)}`,
      );
  }
  return site;
}

test('a backup of a large site, and its restore', async () => {
  const site = await largeSite();
  const file = join(folderWith(), 'backup.tar.gz');
  const made = measured(['create', file, '--state', site.state]);
  expect(made.summary).toMatchObject({ submissions: SUBMISSIONS, files: FILES + 3 });
  report('CPU time of a backup of 108,000 files and 100,000 submissions', made.seconds, 's', { most: 15 });
  report('  its peak memory', made.megabytes, 'MB', { most: 150 });
  report('  its size', statSync(file).size / 2 ** 20, 'MB');
  const restored = measured(['restore', file, '--state', folderWith()]);
  expect(restored.summary).toMatchObject({ submissions: SUBMISSIONS, files: FILES + 3 });
  report('CPU time of its restore', restored.seconds, 's');
  report('  its peak memory', restored.megabytes, 'MB');
});
