import { execFile } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith, ROOT } from '../helpers/files.ts';
import { CLI, cleanEnv } from '../helpers/processes.ts';

test('the commands of "Running a course" lead from an empty folder to grades', async () => {
  const page = readFileSync(join(ROOT, 'docs/course.md'), 'utf8');
  const blocks = [...page.matchAll(/```sh\n(.*?)```/gs)].map(([, block]) => block ?? '');
  const [state, home] = [
    folderWith(),
    folderWith({ 'bin/wecode': `#!/bin/sh\nexec '${process.execPath}' '${CLI}' "$@"` }),
  ];
  const daemon = await new Daemon({ flags: [], state }, { tester: 'builtin' }).ready();
  const common = { ...cleanEnv, HOME: home, XDG_CONFIG_HOME: home, PATH: `${home}/bin:${process.env.PATH}` };
  let printed = '';
  for (const block of blocks) {
    const isStudent = block.includes('wecode login');
    // The student's account knows nothing of the daemon's folder.
    const env = {
      ...common,
      ...(isStudent ? { WECODE_PORT: `${daemon.port}` } : { WECODE_STATE: state }),
    };
    const running = promisify(execFile)('bash', ['-ec', block], { cwd: home, env });
    const passwords = isStudent ? readFileSync(join(home, 'passwords.csv'), 'utf8') : '';
    running.child.stdin?.end(`${/0021001.*,"?([^,"\r\n]+)/.exec(passwords)?.[1]}\n`);
    printed += (await running).stdout;
  }
  expect(printed).toMatch(
    /Due 2035-03-09 23:59[\s\S]*print their sum[\s\S]*1 2[\s\S]*Sample 1: ACCEPT[\s\S]*50 of 50 points/,
  );
  expect(printed).not.toContain('-5 9');
  expect(statSync(join(home, 'passwords.csv')).mode & 0o777).toBe(0o600);
  expect(parse(readFileSync(join(home, 'grades.csv')), { bom: true }).slice(1)).toEqual([
    ['0021001', 'Nguyễn Văn An', 'CS101', '50', '50', '1'],
    ['0021002', 'Trần Thị Bình', 'CS101', '0', '0', '0'],
  ]);
});
