import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { controlled, PASSWORD } from '../helpers/control.ts';
import { folderWith, ROOT } from '../helpers/files.ts';
import { freePort, until } from '../helpers/wait.ts';

test('the examples mail a student and export the scoreboards', async () => {
  const mails: string[] = [];
  const smtp = new SMTPServer({
    authOptional: true,
    disabledCommands: ['STARTTLS'],
    onData: (stream, _, done) => void text(stream).then((mail) => mails.push(mail) && done()),
  });
  const [smtpPort, port, exports] = [await freePort(), await freePort(), folderWith()];
  smtp.listen(smtpPort, '127.0.0.1');
  onTestFinished(() => void smtp.close());
  const env = {
    ...{
      SMTP_URL: `smtp://127.0.0.1:${smtpPort}`,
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
  expect(await run('NightlyExport')).toMatchObject({ state: 'done', progress: { percent: 100 } });
  expect(JSON.parse(readFileSync(join(exports, 'scoreboard-1.json'), 'utf8')).name).toBe('Week 1');
});
