import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { controlled, PASSWORD } from '../helpers/control.ts';
import { folderWith, ROOT } from '../helpers/files.ts';
import { freePort, until } from '../helpers/wait.ts';

test('the examples mail a student, push a grade through a busy service, and export the scoreboards', async () => {
  const [mails, puts] = [[] as string[], [] as string[]];
  const smtp = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    onData: (stream, _, done) => void text(stream).then((mail) => mails.push(mail) && done()),
  });
  const gradebook = createServer(async (request, response) => {
    const isFirst = puts.push(`${request.url} ${await text(request)}`) === 1;
    response.writeHead(isFirst ? 429 : request.url?.endsWith('/an') ? 204 : 404, { 'Retry-After': '0.1' }).end();
  });
  const [smtpPort, webPort, port, exports] = [await freePort(), await freePort(), await freePort(), folderWith()];
  for (const [server, at] of [
    [smtp, smtpPort],
    [gradebook, webPort],
  ] as const) {
    server.listen(at, '127.0.0.1');
    onTestFinished(() => void server.close());
  }
  const env = {
    ...{
      SMTP_URL: `smtp://127.0.0.1:${smtpPort}`,
      GRADEBOOK_URL: `http://127.0.0.1:${webPort}`,
      EXPORT_FOLDER: exports,
    },
    ...{ JUDGE_URL: `http://127.0.0.1:${port}`, JUDGE_USER: 'admin', JUDGE_PASSWORD: PASSWORD },
  };
  const { call } = await controlled('sqlite', {
    flags: ['--jobs', join(ROOT, 'examples')],
    env,
    port,
    asProcess: true,
  });
  const run = async (name: string, ...args: unknown[]) => {
    const { id } = (await call('POST /jobs', { name, args })).body;
    return until(`${name} ends`, async () => {
      const { body } = await call(`GET /jobs/database/${id}`);
      return body.finishedAt && body;
    });
  };
  expect(await run('MailStudent', 'an@example.test', 'Your grade', 'You got 90%.')).toMatchObject({ state: 'done' });
  expect(mails).toEqual([expect.stringMatching(/To: an@example.test[\s\S]*You got 90%/)]);
  expect(await run('PushGrade', 'an', 90)).toMatchObject({ state: 'done', attempts: 0 });
  expect(puts).toEqual(Array(2).fill('/grades/an {"points":90}'));
  expect(await run('PushGrade', 'nobody', 1)).toMatchObject({
    state: 'failed',
    log: [expect.stringContaining('by hand')],
  });
  expect(await run('NightlyExport')).toMatchObject({ state: 'done', progress: { percent: 100 } });
  expect(JSON.parse(readFileSync(join(exports, 'scoreboard-1.json'), 'utf8')).name).toBe('Week 1');
});
