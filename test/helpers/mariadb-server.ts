import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createConnection } from 'mariadb';
import { freePort, until } from './wait.ts';

export const DB_PASSWORD = 'pa$word "1" #';
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/** Another server, put into a folder by scripts/test-matrix.js. */
const TREE = process.env.TEST_DATABASE_TREE;
export const IS_MYSQL = TREE !== undefined && !existsSync(join(TREE, 'usr/sbin/mariadbd'));

/** An unpacked server needs its own tree's libraries and their loader. */
function serverCommand(): string[] {
  if (!TREE) return ['mariadbd', '--no-defaults'];
  const mysqlOptions = ['--mysqlx=OFF', '--secure-file-priv=NULL'];
  // conda-forge's build finds its libraries by itself.
  if (existsSync(join(TREE, 'conda-meta'))) return [join(TREE, 'bin/mysqld'), '--no-defaults', ...mysqlOptions];
  const libraries = join(
    TREE,
    'usr/lib',
    readdirSync(join(TREE, 'usr/lib')).find((name) => name.endsWith('-linux-gnu')) ?? '',
  );
  const loader = join(libraries, readdirSync(libraries).find((name) => name.startsWith('ld-linux')) ?? '');
  const own = IS_MYSQL ? [`--plugin-dir=${TREE}/usr/lib/mysql/plugin`, ...mysqlOptions] : [];
  return [
    loader,
    '--library-path',
    libraries,
    `${TREE}/usr/sbin/mysqld`,
    '--no-defaults',
    `--basedir=${TREE}/usr`,
    ...own,
  ];
}

/** Makes a data folder, in which root needs no password. */
async function initialize(folder: string, options: string[]) {
  const run = ([program = '', ...words]: string[]) => promisify(execFile)(program, words, { env });
  if (IS_MYSQL) {
    writeFileSync(
      join(folder, 'init.sql'),
      "CREATE USER root@'127.0.0.1';\nGRANT ALL ON *.* TO root@'127.0.0.1' WITH GRANT OPTION;\n",
    );
    return run([...serverCommand(), ...options, '--initialize-insecure', `--init-file=${folder}/init.sql`]);
  }
  const flags = ['--auth-root-authentication-method=normal', '--skip-test-db'];
  if (!TREE) return run(['mariadb-install-db', '--no-defaults', ...options, ...flags]);
  // What mariadb-install-db does, which cannot start a server through a loader.
  mkdirSync(join(folder, 'data'));
  const scripts = ['system_tables', 'performance_tables', 'system_tables_data'].map((name) =>
    readFileSync(`${TREE}/usr/share/mariadb/mariadb_${name}.sql`, 'utf8'),
  );
  const bootstrap = run([...serverCommand(), ...options, '--bootstrap']);
  bootstrap.child.stdin?.end(
    ['CREATE DATABASE mysql;', 'USE mysql;', 'SET @auth_root_socket = NULL;', ...scripts].join('\n'),
  );
  return bootstrap;
}

export async function asRoot(port: number, statements: string) {
  const connection = await createConnection({ host: '127.0.0.1', port, user: 'root', multipleStatements: true });
  try {
    return await connection.query(statements);
  } finally {
    await connection.end();
  }
}

/** A private server on loopback, in a zone other than UTC as on most real sites. */
export class MariadbServer {
  readonly folder = mkdtempSync(join(tmpdir(), 'wq-mariadb-'));
  port = 0;
  #process!: ChildProcess;
  readonly #options = [
    `--datadir=${this.folder}/data`,
    IS_MYSQL ? '--innodb-redo-log-capacity=32M' : '--innodb-log-file-size=16M',
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
  ];

  static async create(...options: string[]) {
    const server = new MariadbServer();
    server.port = await freePort();
    await initialize(server.folder, server.#options);
    server.#options.push(...options);
    await server.start();
    await asRoot(
      server.port,
      `CREATE USER wecode@'127.0.0.1' IDENTIFIED BY '${DB_PASSWORD}'; GRANT ALL ON \`site%\`.* TO wecode@'127.0.0.1'`,
    );
    return server;
  }

  async start() {
    const network = [
      `--socket=${this.folder}/socket`,
      `--port=${this.port}`,
      '--bind-address=127.0.0.1',
      '--skip-name-resolve',
    ];
    const [program = '', ...words] = serverCommand();
    this.#process = spawn(
      program,
      [...words, ...this.#options, ...network, '--default-time-zone=+07:00', `--log-error=${this.folder}/error.log`],
      { env, stdio: 'ignore' },
    );
    await until('MariaDB starts', () => asRoot(this.port, 'SELECT 1').catch(() => false)).catch((error: Error) => {
      // The log is removed with the folder when the test ends.
      const log = readFileSync(`${this.folder}/error.log`, 'utf8').slice(-4000);
      throw new Error(`${error.message}; its exit status is ${this.#process.exitCode}\n${log}`);
    });
  }

  signal(name: NodeJS.Signals) {
    this.#process.kill(name);
  }

  async kill() {
    if (this.#process.kill('SIGKILL')) await once(this.#process, 'exit');
  }

  async remove() {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
