import { isIPv6 } from 'node:net';
import { UserError } from '../support/errors.ts';

export interface Server {
  host: string;
  port: number;
}

export interface ServerAddress extends Server {
  kind: 'server';
  /** The rest of a list of addresses, in order. They all lead to the same database. */
  others?: Server[];
  /** Where this host remembers which database that is. */
  privateFolder?: string;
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

const MOST_SERVERS = 16;

export function describeServer({ host, port }: Server): string {
  return `${isIPv6(host) ? `[${host}]` : host}:${port}`;
}

export function serversOf({ host, port, others = [] }: ServerAddress): Server[] {
  return [{ host, port }, ...others];
}

function parseServer(text: string, defaultPort: number): Server | undefined {
  if (isIPv6(text)) return { host: text, port: defaultPort };
  const [, bracketed, name, digits] = /^(?:\[(.+)\]|([\w.-]+))(?::(\d+))?$/.exec(text) ?? [];
  const host = bracketed && isIPv6(bracketed) ? bracketed : name;
  const port = digits === undefined ? defaultPort : Number(digits);
  return host && port >= 1 && port <= 65_535 ? { host, port } : undefined;
}

/** Reads a list like `db1,db2:3307,[::1]`. */
export function parseServers(
  text: string,
  defaultPort: number,
  origin: string,
): Server & Pick<ServerAddress, 'others'> {
  const servers = text.split(',').map((entry, at) => {
    const server = parseServer(entry.trim(), defaultPort);
    if (server) return server;
    // The entry is not shown, since in a mistyped URL it may be part of a password.
    const fault = entry.trim() ? 'not a host, or a host with a port from 1 to 65535' : 'empty';
    throw new UserError(`${origin}: address ${at + 1} is ${fault}; write a list like db1,db2:3307,[::1]`);
  });
  if (servers.length > MOST_SERVERS)
    throw new UserError(`${origin} has ${servers.length} addresses; list at most ${MOST_SERVERS}`);
  const names = servers.map((server) => describeServer(server).toLowerCase());
  const repeated = names.find((name, at) => names.indexOf(name) !== at);
  if (repeated) throw new UserError(`${origin} names ${repeated} twice; list each address once`);
  const [first, ...others] = servers as [Server, ...Server[]];
  return { ...first, others: others.length > 0 ? others : undefined };
}

/** Takes a list of hosts out of a URL, since no URL parser reads one. */
export function splitHostList(text: string): { url: string; hosts?: string } {
  const [, start, hosts, end] = /^(\s*\w+:\/\/(?:[^/?#]*@)?)([^/?#@]*,[^/?#@]*)([/?#].*)?$/s.exec(text) ?? [];
  return hosts ? { url: `${start}list${end ?? ''}`, hosts } : { url: text };
}

/** The parts that the URL names; Laravel takes the others from the DB_ keys. */
export function parseDatabaseUrl(
  text: string,
  origin: string,
  defaultPort = DEFAULT_DATABASE_PORT,
): Partial<ServerAddress> {
  const { url, hosts } = splitHostList(text);
  if (/,\s*(mysql2?|mariadb):\/\//.test(text))
    throw new UserError(`${origin} has several URLs; write one, like mysql://user:password@db1,db2:3307/name`);
  const parts = parseOneUrl(url, origin);
  if (hosts) return { ...parts, ...parseServers(hosts, defaultPort, origin) };
  return parts.host ? { ...parts, others: undefined } : parts;
}

function parseOneUrl(text: string, origin: string): Partial<ServerAddress> {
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

/** With `inUse`, it names only that address of a list. */
export function describeAddress(address: DatabaseAddress, inUse?: Server): string {
  if (address.kind === 'file') return address.path;
  const servers = inUse ? [inUse] : serversOf(address);
  return `"${address.name}" at ${address.socket ?? servers.map(describeServer).join(', ')}`;
}

export function isLoopback(host: string): boolean {
  return /^(localhost|(::ffff:)?127(\.\d+){3}|\[?::1\]?)$/i.test(host);
}

export function isOnThisHost(address: DatabaseAddress): boolean {
  return (
    address.kind === 'file' || address.socket !== undefined || serversOf(address).every(({ host }) => isLoopback(host))
  );
}
