import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { addStudents, addSubmissions, queuePending } from '../helpers/crowd.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { cleanEnv } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';
import { TUI } from '../helpers/terminal.ts';
import { until } from '../helpers/wait.ts';
import { median, msOf, report } from './measure.ts';

const [FRAMES, IDLE_SECONDS] = [5000, 20];

const HEAP_PROBE = `import { writeFileSync, appendFileSync } from 'node:fs';
writeFileSync(new URL('pid', import.meta.url), String(process.pid));
process.on('SIGUSR2', () => { gc(); appendFileSync(new URL('heap', import.meta.url), process.memoryUsage().heapUsed + '\\n'); });`;

/** The built console on a 120×40 pseudo-terminal, whose bytes come to us. */
function open(state: string) {
  const folder = folderWith({ 'probe.mjs': HEAP_PROBE, heap: '' });
  const env = {
    ...cleanEnv,
    NODE: process.execPath,
    TUI,
    STATE: state,
    PROBE: pathToFileURL(join(folder, 'probe.mjs')).href,
    LANG: 'C.UTF-8',
    TERM: 'xterm',
    NO_COLOR: '',
    SHELL: '/bin/sh',
  };
  const command = 'stty cols 120 rows 40; exec "$NODE" --expose-gc --import "$PROBE" "$TUI" --state "$STATE"';
  const terminal = spawn('script', ['-qc', command, '/dev/null'], { env });
  const pid = () => Number(readFileSync(join(folder, 'pid'), 'utf8'));
  const seen = { bytes: 0, text: '' };
  terminal.stdout.on('data', (chunk) =>
    Object.assign(seen, { bytes: seen.bytes + chunk.length, text: seen.text.slice(-9000) + chunk }),
  );
  onTestFinished(() => void terminal.kill());
  const heaps = () => readFileSync(join(folder, 'heap'), 'utf8').split('\n').filter(Boolean).map(Number);
  return {
    seen,
    frame: () => once(terminal.stdout, 'data'),
    press: (key: string) => terminal.stdin.write(key),
    quit: () => terminal.stdin.write('q') && once(terminal, 'exit'),
    async heapBytes() {
      const { length } = heaps();
      process.kill(pid(), 'SIGUSR2');
      return until('the heap is measured', () => heaps()[length]);
    },
  };
}

test('the console, with 100,000 items', async () => {
  const site = await Site.create('mariadb');
  await addStudents(site, 3000);
  await addSubmissions(site, 100_000, { user_id: '1 + seq % 3000' });
  await queuePending(site);
  await Daemon.start(site, { flags: ['--workers', '0'] });

  const firstFrames = [];
  for (let count = 0; count < 5; count++) {
    const { seen, frame, quit } = open(site.state);
    firstFrames.push(
      await msOf(async () => {
        while (!seen.text.includes('Sinh viên 20')) await frame();
      }),
    );
    await quit();
  }
  report('Console with 100,000 items: first full frame', median(firstFrames), 'ms', { most: 1000 });

  const { seen, frame, press, heapBytes } = open(site.state);
  await until('the queue is shown', () => seen.text.includes('Sinh viên 20'));
  const moves = [];
  for (let count = 0; count < 200; count++) {
    const before = seen.bytes;
    const ms = await msOf(() => press('j') && frame());
    await delay(30);
    moves.push({ ms, bytes: seen.bytes - before });
  }
  report('  from a key to its frame', median(moves.map(({ ms }) => ms)), 'ms', { most: 30 });
  report('  a cursor move', median(moves.map(({ bytes }) => bytes)), 'bytes', { most: 600 });

  const beforeIdle = seen.bytes;
  await delay(1000 * IDLE_SECONDS);
  report('  idle', (seen.bytes - beforeIdle) / IDLE_SECONDS, 'bytes/s', { most: 300 });

  const heap = await heapBytes();
  for (let count = 0; count < FRAMES; count++) await (press('j') && frame());
  await until(
    'the cursor has arrived',
    () => press('\f') && frame().then(() => stripVTControlCharacters(seen.text).includes('5,201 of')),
  );
  expect(stripVTControlCharacters(seen.text)).toContain('5,201 of 100,000');
  report(`  heap growth over ${FRAMES} frames of new rows`, ((await heapBytes()) - heap) / 2 ** 20, 'MB', { most: 10 });
});
