import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { controlled } from '../helpers/control.ts';
import { Daemon } from '../helpers/daemon.ts';
import { folderWith } from '../helpers/files.ts';
import { DAEMON, runNode } from '../helpers/processes.ts';
import { Site } from '../helpers/site.ts';
import { freePort } from '../helpers/wait.ts';

async function webhook(status = 204) {
  const posts: { state: string; text: string }[] = [];
  const server = createServer(async (request, response) => {
    posts.push((await json(request)) as (typeof posts)[number]);
    response.writeHead(status).end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  return { posts, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/hook/secret` };
}

test("a test alert reaches the webhook with users' text defused, and a failure is told without the secret", async () => {
  const { posts, url } = await webhook();
  const { site, wecode } = await controlled('sqlite', { env: { WECODE_ALERT_URL: url } });
  await site.set({ site_name: '<!channel> @all' });
  expect((await wecode('alert test')).stdout).toContain('Sent a test alert by webhook');
  expect(posts).toMatchObject([
    { state: 'firing', text: expect.stringMatching(/^&lt;!channel&gt; @\u200ball: This is a test/) },
  ]);
  const broken = await controlled('sqlite', {
    env: { WECODE_ALERT_URL: (await webhook(404)).url, WECODE_ALERT_MAIL: 'a@example.test' },
  });
  const { code, stderr } = await broken.wecode('alert test');
  expect([code, stderr]).toEqual([1, expect.stringMatching(/answered 404.*no mail server/)]);
  expect(stderr).not.toContain('secret');
});

test('a database that is down from the start is told of', async () => {
  const [{ posts, url }, site] = [await webhook(), await Site.create('mariadb')];
  site.writeEnv({ DB_PORT: await freePort() });
  new Daemon(site, { env: { WECODE_ALERT_URL: url } });
  await expect.poll(() => posts).toMatchObject([{ state: 'firing', text: expect.stringMatching(/database/i) }]);
});

test('a daemon that keeps failing under systemd is told of once, whatever its config says', async () => {
  const [{ posts, url }, state] = [await webhook(), folderWith()];
  const env = { WECODE_STATE: state, WECODE_ALERT_URL: url, WECODE_CONFIG: '/nonexistent.mjs', EXIT_STATUS: '1' };
  const counts = [];
  for (const result of ['exit-code', 'success', 'exit-code', 'exit-code', 'exit-code']) {
    await runNode([DAEMON, '--after-stop'], { env: { ...env, SERVICE_RESULT: result } });
    counts.push(posts.length);
  }
  expect(counts).toEqual([0, 0, 0, 1, 1]);
  expect(posts[0]?.text).toContain('keeps failing (exit-code 1)');
});
