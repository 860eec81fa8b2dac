import { join } from 'node:path';
import { expect, test } from 'vitest';
import { type DatabaseAddress, describeAddress } from '../../src/config/database-address.ts';
import { addressFromUrl, loadSettings } from '../../src/config/settings.ts';
import { folderWith } from '../helpers/files.ts';

const wecodeWith = (lines: string) => folderWith({ '.env': `DB_DATABASE=site\n${lines}\n` });
const configWith = (config: object) =>
  join(folderWith({ 'c.mjs': `export default ${JSON.stringify(config)}` }), 'c.mjs');
const read = async (...given: Parameters<typeof loadSettings>) => (await loadSettings(...given)).database;
const urlOf = (hosts: string) => `mysql://user:se,cret@${hosts}/site`;

const SOURCES: Record<string, (hosts: string) => Promise<DatabaseAddress>> = {
  DB_HOST: (hosts) => read({ wecode: wecodeWith(`DB_HOST="${hosts}"`) }, {}),
  DATABASE_URL: (hosts) => read({ wecode: wecodeWith(`DATABASE_URL="${urlOf(hosts)}"`) }, {}),
  WECODE_DATABASE_URL: (hosts) => read({}, { WECODE_DATABASE_URL: urlOf(hosts) }),
  WECODE_DATABASE_HOSTS: (hosts) => read({ wecode: wecodeWith('DB_SOCKET=/socket') }, { WECODE_DATABASE_HOSTS: hosts }),
  databaseHosts: (hosts) =>
    read({ config: configWith({ database: urlOf('old'), databaseHosts: hosts.split(',') }) }, {}),
  'the connection': async (hosts) => {
    const config = configWith({ queue: { connections: { own: { driver: 'database', url: urlOf(hosts) } } } });
    const { queue, state } = await loadSettings({ config }, {});
    return addressFromUrl(queue?.connections?.own?.url ?? '', 'the connection', state);
  },
};

const BAD_LISTS = {
  'a,,b': /address 2 is empty/,
  'a,b,': /address 3 is empty/,
  'a,b:0': /address 2 is not a host/,
  'a:70000,b': /address 1 is not a host/,
  'a,b c': /address 2 is not a host/,
  'a,[b]': /address 2 is not a host/,
  'a,A:3306': /names a:3306 twice/,
  [Array.from({ length: 17 }, (_, n) => `db${n}`).join(',')]: /17 addresses; list at most 16/,
};

test.each(Object.entries(SOURCES))(
  '%s takes a list of addresses, and names the fault in a bad one',
  async (name, load) => {
    expect(describeAddress(await load('db1, db2:3307,[::1]:3308'))).toBe('"site" at db1:3306, db2:3307, [::1]:3308');
    for (const [hosts, fault] of Object.entries(BAD_LISTS)) {
      const message = await load(hosts).then(describeAddress, (error: Error) => error.message);
      expect(message).toMatch(name === 'databaseHosts' && /empty/.test(fault.source) ? /empty|a list like/ : fault);
      expect(message).toContain(name);
      expect(message).not.toContain('cret');
    }
  },
);

test("an address with no port takes the site's", async () => {
  const wecode = wecodeWith('DB_HOST=a,b:1\nDB_PORT=4000');
  expect(describeAddress(await read({ wecode }, {}))).toBe('"site" at a:4000, b:1');
  expect(describeAddress(await read({ wecode, databaseHosts: 'c' }, {}))).toBe('"site" at c:4000');
});

test('a list is refused beside a socket, with no login, or as several URLs', async () => {
  await expect(read({ wecode: wecodeWith('DB_HOST=a,b\nDB_SOCKET=/s') }, {})).rejects.toThrow(
    /both a socket and several/,
  );
  await expect(read({ databaseHosts: 'a,b' }, {})).rejects.toThrow(/no login/);
  await expect(read({ database: `${urlOf('a')},${urlOf('b')}` }, {})).rejects.toThrow(/several URLs; write one/);
});

test('a node on this host does not make it the web host', async () => {
  expect((await loadSettings({ wecode: wecodeWith('DB_HOST=127.0.0.1,db2') }, {})).onWebHost).toBe(false);
});
