import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadSettings } from '../../src/config/settings.ts';
import { folderWith, utf16 } from '../helpers/files.ts';

const configFile = (text: string | Buffer) => join(folderWith({ 'config.mjs': text }), 'config.mjs');

test('a flag beats the environment, which beats the config file, which beats .env', async () => {
  const wecode = folderWith({ '.env': 'APP_URL=http://from-dotenv\nDB_DATABASE=judge' });
  const config = configFile(
    "export default { port: 1, workers: 1, tester: 'script', appUrl: 'http://from-config/', state: 'here' }",
  );
  const settings = await loadSettings({ config, wecode, port: '3' }, { WECODE_PORT: '2', WECODE_WORKERS: ' 2 ' });
  expect(settings).toMatchObject({
    port: 3,
    workers: 2,
    tester: 'script',
    appUrl: 'http://from-config',
    state: join(config, '../here'),
  });
  expect(settings).toMatchObject({ database: { name: 'judge', username: 'forge', port: 3306 }, onWebHost: true });
});

test('with nothing set, everything is on SQLite in the state folder', async () => {
  expect(await loadSettings({}, { XDG_STATE_HOME: '/x' })).toMatchObject({
    port: 7420,
    tester: 'builtin',
    database: { path: '/x/wecode-queue/private/wecode.sqlite' },
  });
});

test('DATABASE_URL overrides the keys that it names, and a remote database means another host', async () => {
  const wecode = folderWith({
    '.env': 'DB_PORT=3307\nDB_SOCKET=null\nDATABASE_URL=mysql://me:p%40ss@db.example.test/judge',
  });
  const database = {
    host: 'db.example.test',
    port: 3307,
    username: 'me',
    password: 'p@ss',
    name: 'judge',
    socket: undefined,
  };
  expect(await loadSettings({ wecode }, {})).toMatchObject({ database, onWebHost: false });
  expect(await loadSettings({ wecode }, { WECODE_ON_WEB_HOST: 'Yes' })).toMatchObject({ onWebHost: true });
});

test.each([
  ['export default { wrokers: 2 }', 'wrokers is not a setting; write "workers"'],
  ['export function routes() {}\nexport default {}', 'write export default { routes }'],
  ['export default Promise.resolve({ routes() {} })', 'must export its settings'],
  ["export default { queue: { connections: { a: { driver: 'file', url: 'redis://a' } } } }", 'takes a path and no url'],
  ["export default { queue: { connections: { a: { driver: 'database', path: 'a' } } } }", "driver must be 'file'"],
  ["export default { queue: { connections: { a: { driver: 'redis', connection: 'cache' } } } }", 'give its url'],
  [
    "export default { queue: { connections: { a: { driver: 'redis', schedulesTable: 'a', 'schedules.table': 'b' } } } }",
    'keep one',
  ],
  ['export default { workers: 1.5 }', 'workers must be a whole number from 0 to 256, not "1.5"'],
  ["export default { languages: { c: { compile: 'gcc a.c' } } }", 'languages.c.compile must be a list of words'],
  ['export const workers = 2', 'must export its settings'],
  ['export default {', 'does not load'],
  [utf16('export default {}'), 'saved as UTF-16'],
  [`// ${'x'.repeat(2 ** 20)}`, 'larger than 1 MiB'],
])('a bad config file is named with its fault (%#)', async (text, message) => {
  await expect(loadSettings({ config: configFile(text) }, {})).rejects.toThrow(message);
});

test('a config file with a byte order mark and CRLF loads', async () => {
  expect((await loadSettings({ config: configFile('\ufeffexport default {\r\n workers: 5 }\r\n') }, {})).workers).toBe(
    5,
  );
});

test("a connection takes Leaf's keys", async () => {
  const config = configFile(
    "export default { queue: { connections: { a: { driver: 'redis', connection: 'default', 'schedules.table': 's' } } } }",
  );
  expect((await loadSettings({ config }, {})).queue?.connections).toEqual({
    a: { driver: 'redis', schedulesTable: 's' },
  });
});

test('a config file in a legacy code page is refused, not misread', async () => {
  const config = join(folderWith({ 'c.mjs': Buffer.from("export default { mailFrom: 'é' }", 'latin1') }), 'c.mjs');
  await expect(loadSettings({ config }, {})).rejects.toThrow('in a legacy code page; save it as UTF-8');
});

test.each([
  ['MAIL_HOST=::1\nMAIL_PORT=25\nMAIL_ENCRYPTION=tls', 'smtp://[::1]:25'],
  [
    'MAIL_HOST=m.test\nMAIL_USERNAME=me\nMAIL_PASSWORD=a/b\nMAIL_ENCRYPTION=TLS',
    'smtp://me:a%2Fb@m.test:587?requireTLS=true',
  ],
  ['MAIL_HOST=m.test\nMAIL_PORT=2465\nMAIL_SCHEME=smtps', 'smtps://m.test:2465'],
])('the mail server of %j is %s', async (text, mail) => {
  expect(await loadSettings({ wecode: folderWith({ '.env': text }) }, {})).toMatchObject({ mail });
});

test('a mail URL that does not parse is refused without its password', async () => {
  await expect(loadSettings({}, { WECODE_MAIL_URL: 'smtp://me:se#cret@m.test:25' })).rejects.toThrow(
    /in a password encoded$/,
  );
});
