import { readdirSync, readFileSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { controlled } from '../helpers/control.ts';
import { folderWith, writeFile } from '../helpers/files.ts';
import { ONE_TEST } from '../helpers/judge.ts';
import { freePort } from '../helpers/wait.ts';

const TWO_TESTS = { ...ONE_TEST, 'in/input2.txt': Buffer.alloc(1_300_000, 'a'), 'out/output2.txt': '4\n' };

test('a file past the limit, or an unknown language, leaves no problem and no file', async () => {
  const { site, wecode } = await controlled('sqlite');
  const folder = folderWith(TWO_TESTS);
  expect((await wecode(['problem', 'add', folder, '--languages', 'cobol'])).stderr).toContain('no language "cobol"');
  truncateSync(join(folder, 'in/input2.txt'), 300 * 2 ** 20);
  expect(await wecode(['problem', 'add', folder])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/input2\.txt is larger than 256 MiB/),
  });
  const files = readdirSync(site.data, { recursive: true }).filter((name) => /input/.test(`${name}`));
  expect([await site.count('problems'), files]).toEqual([1, ['problems/1/in/input1.txt']]);
});

test('wherever the connection is lost, the problem is whole or absent', async () => {
  const { site, wecode, url, key } = await controlled('sqlite');
  const [folder, port] = [folderWith(TWO_TESTS), await freePort()];
  let framesLeft = 0;
  const relay = new WebSocketServer({ host: '127.0.0.1', port }).on('connection', (client) => {
    const daemon = new WebSocket(url).on('message', (data) => client.send(`${data}`));
    const opened = new Promise((resolve) => daemon.on('open', resolve));
    client.on('close', () => opened.then(() => daemon.close()));
    client.on('message', (data) => (framesLeft-- > 0 ? opened.then(() => daemon.send(`${data}`)) : client.terminate()));
  });
  onTestFinished(() => relay.close());
  let cuts = 0;
  for (; ; cuts++) {
    framesLeft = 2 + cuts;
    const add = ['problem', 'add', folder, '--url', `ws://127.0.0.1:${port}`];
    if ((await wecode(add, { env: { WECODE_TOKEN: key } })).code === 0) break;
    expect([await site.count('problems'), readdirSync(join(site.data, 'problems'))]).toEqual([1, ['1']]);
  }
  expect(cuts).toBeGreaterThan(3);
  for (const [name, content] of Object.entries(TWO_TESTS))
    expect(readFileSync(join(site.data, 'problems/2', name)).equals(Buffer.from(content))).toBe(true);
});

test('files that a crash left under the next id do not become tests of the next problem, and are kept', async () => {
  const { site, wecode } = await controlled('sqlite');
  writeFile(join(site.data, 'problems/2/in/input9.txt'), 'stray');
  expect((await wecode(['problem', 'add', folderWith(ONE_TEST)])).code).toBe(0);
  expect(readdirSync(join(site.data, 'problems/2/in'))).toEqual(['input1.txt']);
  expect(readdirSync(site.data, { recursive: true }).filter((name) => /input9/.test(`${name}`))).toHaveLength(1);
});
