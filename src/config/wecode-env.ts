import { existsSync, statSync } from 'node:fs';
import { isIPv6 } from 'node:net';
import { join } from 'node:path';
import { UserError } from '../support/errors.ts';
import { DEFAULT_DATABASE_PORT, parseDatabaseUrl, parseServers, type ServerAddress } from './database-address.ts';
import { parseDotenv } from './dotenv.ts';
import { readSettingsFile } from './settings-file.ts';

export interface WecodeEnv {
  database: ServerAddress;
  appUrl: string | undefined;
  /** An SMTP URL. */
  mail: string | undefined;
  mailFrom: string | undefined;
}

const DEFAULT_SOCKETS = ['/run/mysqld/mysqld.sock', '/var/lib/mysql/mysql.sock'];

function smtpUrlOf(get: (name: string) => string | undefined): string | undefined {
  const host = get('MAIL_HOST');
  const username = get('MAIL_USERNAME');
  const port = get('MAIL_PORT') ?? '587';
  if (!host || (get('MAIL_MAILER') ?? 'smtp').toLowerCase() !== 'smtp') return undefined;
  const login = username ? `${encodeURIComponent(username)}:${encodeURIComponent(get('MAIL_PASSWORD') ?? '')}@` : '';
  const encryption = (get('MAIL_SCHEME') ?? get('MAIL_ENCRYPTION'))?.toLowerCase();
  const scheme = port === '465' || encryption === 'ssl' || encryption === 'smtps' ? 'smtps' : 'smtp';
  // nodemailer uses STARTTLS if the server offers it. If the site asks for TLS, we require it for the password.
  const demands = login && get('MAIL_ENCRYPTION')?.toLowerCase() === 'tls' ? '?requireTLS=true' : '';
  return `${scheme}://${login}${isIPv6(host) ? `[${host}]` : host}:${port}${demands}`;
}

/** Reads what we need from the `.env` of a Wecode installation, with Wecode's defaults. */
export function readWecodeEnv(folder: string): WecodeEnv {
  if (!existsSync(folder) || !statSync(folder).isDirectory()) {
    throw new UserError(`There is no folder ${folder}; --wecode takes the folder that holds Wecode's .env and artisan`);
  }
  const path = join(folder, '.env');
  const values = parseDotenv(readSettingsFile(path), path);
  // Laravel reads the words null and empty as nothing.
  const get = (name: string): string | undefined =>
    values.get(name)?.replace(/^(\(?)(null|empty)\)?$/i, '') || undefined;

  const connection = get('DB_CONNECTION') ?? 'mysql';
  if (!/^(mysql|mariadb)$/i.test(connection)) {
    throw new UserError(`${path}: DB_CONNECTION is "${connection}", but only mysql and mariadb are supported`);
  }
  const port = get('DB_PORT') ?? String(DEFAULT_DATABASE_PORT);
  if (!/^\d+$/.test(port) || Number(port) < 1 || Number(port) > 65_535) {
    throw new UserError(`${path}: DB_PORT is "${port}", but must be a number from 1 to 65535`);
  }
  const url = get('DATABASE_URL');
  const host = get('DB_HOST') ?? '127.0.0.1';
  const database: ServerAddress = {
    kind: 'server',
    ...(/[,;\s]/.test(host) ? parseServers(host, Number(port), `${path}: DB_HOST`) : { host, port: Number(port) }),
    socket: get('DB_SOCKET'),
    name: get('DB_DATABASE') ?? 'forge',
    username: get('DB_USERNAME') ?? 'forge',
    password: get('DB_PASSWORD') ?? '',
    sslCa: get('MYSQL_ATTR_SSL_CA'),
    origin: path,
    ...(url ? parseDatabaseUrl(url, `${path}: DATABASE_URL`, Number(port)) : {}),
  };
  // PHP takes "localhost" to mean the server's socket, and the account may be allowed to connect only there.
  if (!database.others && database.host === 'localhost' && database.port === DEFAULT_DATABASE_PORT) {
    database.socket ??= DEFAULT_SOCKETS.find((socket) => existsSync(socket));
  }
  return { database, appUrl: get('APP_URL'), mail: smtpUrlOf(get), mailFrom: get('MAIL_FROM_ADDRESS') };
}
