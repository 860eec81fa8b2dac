import { type ChildProcess, execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { createConnection } from 'mariadb';
import { freePort, until } from './wait.ts';

export const DB_PASSWORD = 'pa$word "1" #';
const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin` };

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
    '--no-defaults',
    `--datadir=${this.folder}/data`,
    '--innodb-log-file-size=16M',
    ...(process.getuid?.() === 0 ? ['--user=root'] : []),
  ];

  static async create(...options: string[]) {
    const server = new MariadbServer();
    server.port = await freePort();
    await promisify(execFile)(
      'mariadb-install-db',
      [...server.#options, '--auth-root-authentication-method=normal', '--skip-test-db'],
      { env },
    );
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
    this.#process = spawn(
      'mariadbd',
      [...this.#options, ...network, '--default-time-zone=+07:00', `--log-error=${this.folder}/error.log`],
      { env, stdio: 'ignore' },
    );
    await until(`MariaDB starts; see ${this.folder}/error.log`, () => asRoot(this.port, 'SELECT 1').catch(() => false));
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
