import { UserError } from '../support/errors.ts';

export interface ServerAddress {
  kind: 'server';
  host: string;
  port: number;
  socket?: string;
  name: string;
  username: string;
  password: string;
  /** Path of the certificate authority; when set, the connection uses TLS. */
  sslCa?: string;
  /** Where these values came from, for messages. */
  origin: string;
  /** Set if they were given as one URL. */
  url?: string;
}

export interface FileAddress {
  kind: 'file';
  path: string;
}

export type DatabaseAddress = ServerAddress | FileAddress;

export const DEFAULT_DATABASE_PORT = 3306;

/** The parts that the URL names; Laravel takes the others from the DB_ keys. */
export function parseDatabaseUrl(text: string, origin: string): Partial<ServerAddress> {
  try {
    const url = new URL(text);
    if (!['mysql:', 'mysql2:', 'mariadb:'].includes(url.protocol)) throw new Error('another database');
    const parts = {
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port),
      name: decodeURIComponent(url.pathname.slice(1)),
      username: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      socket: url.searchParams.get('unix_socket'),
    };
    return Object.fromEntries(Object.entries(parts).filter(([, value]) => value));
  } catch {
    throw new UserError(
      `${origin} must look like mysql://user:password@host:3306/name, with @ / # % in a password encoded`,
    );
  }
}

export function describeAddress(address: DatabaseAddress): string {
  if (address.kind === 'file') return address.path;
  return `"${address.name}" at ${address.socket ?? `${address.host}:${address.port}`}`;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|(::ffff:)?127(\.\d+){3}|\[?::1\]?)$/i.test(host);
}

export function isOnThisHost(address: DatabaseAddress): boolean {
  return address.kind === 'file' || address.socket !== undefined || isLoopback(address.host);
}
