import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createConnection } from 'mariadb';
import { freePort, until } from './wait.ts';

export const DB_PASSWORD = 'pa$word "1" #';
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

/** Another server, put into a folder by scripts/test-matrix.js. */
const TREE = process.env.TEST_DATABASE_TREE;
const isMysql = (tree: string | undefined) => tree !== undefined && !existsSync(join(tree, 'usr/sbin/mariadbd'));
export const IS_MYSQL = isMysql(TREE);

/** An unpacked server needs its own tree's libraries and their loader. */
function serverCommand(tree: string | undefined): string[] {
  if (!tree) return ['mariadbd', '--no-defaults'];
  // The last lets a test make a trigger, which MySQL's binary log otherwise leaves to root.
  const mysqlOptions = ['--mysqlx=OFF', '--secure-file-priv=NULL', '--log-bin-trust-function-creators'];
  // conda-forge's build finds its libraries by itself.
  if (existsSync(join(tree, 'conda-meta'))) return [join(tree, 'bin/mysqld'), '--no-defaults', ...mysqlOptions];
  const libraries = join(
    tree,
    'usr/lib',
    readdirSync(join(tree, 'usr/lib')).find((name) => name.endsWith('-linux-gnu')) ?? '',
  );
  const loader = join(libraries, readdirSync(libraries).find((name) => name.startsWith('ld-linux')) ?? '');
  const own = isMysql(tree) ? [`--plugin-dir=${tree}/usr/lib/mysql/plugin`, ...mysqlOptions] : [];
  return [
    loader,
    '--library-path',
    libraries,
    `${tree}/usr/sbin/mysqld`,
    '--no-defaults',
    `--basedir=${tree}/usr`,
    ...own,
  ];
}

/** Makes a data folder, in which root needs no password. */
async function initialize(tree: string | undefined, folder: string, options: string[]) {
  const run = ([program = '', ...words]: string[]) => promisify(execFile)(program, words, { env });
  if (isMysql(tree)) {
    writeFileSync(
      join(folder, 'init.sql'),
      "CREATE USER root@'127.0.0.1';\nGRANT ALL ON *.* TO root@'127.0.0.1' WITH GRANT OPTION;\n",
    );
    return run([...serverCommand(tree), ...options, '--initialize-insecure', `--init-file=${folder}/init.sql`]);
  }
  const flags = ['--auth-root-authentication-method=normal', '--skip-test-db'];
  if (!tree) return run(['mariadb-install-db', '--no-defaults', ...options, ...flags]);
  // What mariadb-install-db does, which cannot start a server through a loader.
  mkdirSync(join(folder, 'data'));
  const scripts = ['system_tables', 'performance_tables', 'system_tables_data'].map((name) =>
    readFileSync(`${tree}/usr/share/mariadb/mariadb_${name}.sql`, 'utf8'),
  );
  const bootstrap = run([...serverCommand(tree), ...options, '--bootstrap']);
  bootstrap.child.stdin?.end(
    ['CREATE DATABASE mysql;', 'USE mysql;', 'SET @auth_root_socket = NULL;', ...scripts].join('\n'),
  );
  return bootstrap;
}

/** On a port of loopback, or on a Unix socket. */
export async function asRoot(port: number | string, statements: string) {
  const place = typeof port === 'string' ? { socketPath: port } : { host: '127.0.0.1', port };
  const connection = await createConnection({
    ...place,
    user: 'root',
    multipleStatements: true,
    connectTimeout: 30_000,
  });
  try {
    return await connection.query(statements);
  } finally {
    await connection.end();
  }
}

/** A private server on loopback, in a zone other than UTC as on most real sites. */
export class MariadbServer {
  readonly folder = mkdtempSync(join(tmpdir(), 'wq-mariadb-'));
  readonly socket = join(this.folder, 'socket');
  port = 0;
  /** For a server on a host of the test's own network: its address there, and a command that runs a program there. */
  host = { address: '127.0.0.1', launcher: [] as string[] };
  #process: ChildProcess | undefined;
  readonly #options: string[];

  /** Without a tree, it is the host's MariaDB. */
  private constructor(private readonly tree: string | undefined) {
    this.#options = [
      `--datadir=${this.folder}/data`,
      // A server that starts deletes the temporary tables of all that share this folder.
      `--tmpdir=${this.folder}`,
      isMysql(tree) ? '--innodb-redo-log-capacity=32M' : '--innodb-log-file-size=16M',
      ...(process.getuid?.() === 0 ? ['--user=root'] : []),
    ];
  }

  static async create(...options: string[]) {
    const server = await new MariadbServer(TREE).#prepare();
    server.#options.push(...options);
    await server.start();
    await asRoot(
      server.port,
      `CREATE USER wecode@'127.0.0.1' IDENTIFIED BY '${DB_PASSWORD}'; GRANT ALL ON \`site%\`.* TO wecode@'127.0.0.1'`,
    );
    return server;
  }

  /** Always the host's MariaDB, which the host's Galera library is made for. It has not started yet. */
  static forGalera(original?: MariadbServer) {
    return new MariadbServer(undefined).#prepare(original);
  }

  /** With a copy of a stopped server's data, or else with no user but root. */
  async #prepare(original?: MariadbServer) {
    this.port = await freePort();
    if (original) cpSync(join(original.folder, 'data'), join(this.folder, 'data'), { recursive: true });
    else await initialize(this.tree, this.folder, this.#options);
    return this;
  }

  async start(...options: string[]) {
    const network = [
      `--socket=${this.socket}`,
      `--port=${this.port}`,
      `--bind-address=${this.host.address}`,
      '--skip-name-resolve',
    ];
    const [program = '', ...words] = [...this.host.launcher, ...serverCommand(this.tree), ...this.#options, ...options];
    this.#process = spawn(
      program,
      [...words, ...network, '--default-time-zone=+07:00', `--log-error=${this.folder}/error.log`],
      // Galera looks for its state transfer script on the PATH.
      { env: { ...env, PATH: `${env.PATH}:${this.folder}` }, stdio: 'ignore' },
    );
    await until('MariaDB starts', () => asRoot(this.socket, 'SELECT 1').catch(() => false)).catch((error: Error) => {
      // The log is removed with the folder when the test ends.
      const log = readFileSync(`${this.folder}/error.log`, 'utf8').slice(-4000);
      throw new Error(`${error.message}; its exit status is ${this.#process?.exitCode}\n${log}`);
    });
  }

  signal(name: NodeJS.Signals) {
    this.#process?.kill(name);
  }

  async kill(signal: NodeJS.Signals = 'SIGKILL') {
    if (this.#process?.kill(signal)) await once(this.#process, 'exit');
  }

  async remove() {
    await this.kill();
    rmSync(this.folder, { recursive: true, force: true });
  }
}
