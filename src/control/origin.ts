import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { isLoopback } from '../config/database-address.ts';
import type { RequestInit } from '../router/request.ts';

// Where a request comes from. `publicUrl` is set if a reverse proxy serves the daemon.

export type Sender = Required<Pick<RequestInit, 'headers' | 'address'>>;

export const FOREIGN_ORIGIN =
  'Requests from the pages of another site are refused. If a reverse proxy serves this site, set WECODE_PUBLIC_URL to its address';

/** A web page that a user happens to visit must not be able to talk to the daemon. */
export function hasForeignOrigin({ headers, socket }: IncomingMessage, publicUrl: string | undefined): boolean {
  if (headers.origin === undefined || headers.origin === publicUrl) return false;
  const origin = URL.canParse(headers.origin) ? new URL(headers.origin) : undefined;
  if (!origin || origin.host !== headers.host) return true;
  // DNS rebinding: another site can make its own name resolve to 127.0.0.1.
  return isLoopback(socket.localAddress ?? 'localhost') && !('encrypted' in socket) && !isLoopback(origin.hostname);
}

function addressOf({ headers, socket }: IncomingMessage, publicUrl: string | undefined): string {
  const peer = socket.remoteAddress ?? 'socket';
  if (!publicUrl || !isLoopback(peer)) return peer;
  // The proxy adds the last entry. The client may have made up the others.
  const forwarded = String(headers['x-forwarded-for']).split(',').at(-1)?.trim() ?? '';
  return isIP(forwarded) ? forwarded : peer;
}

export function callerOf(request: IncomingMessage, publicUrl: string | undefined): Sender {
  const address = addressOf(request, publicUrl);
  return {
    headers: Object.fromEntries(Object.entries(request.headers).map(([name, value]) => [name, String(value)])),
    // All loopback addresses count as one, or a local user could evade the login throttle by changing address.
    address: isLoopback(address) ? 'loopback' : address,
  };
}
