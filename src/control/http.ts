import type { IncomingMessage, ServerResponse } from 'node:http';
import { isLoopback } from '../config/database-address.ts';
import { HttpError, Reply } from '../router/reply.ts';
import type { RequestInit } from '../router/request.ts';
import { toPlainBytes } from '../support/text.ts';
import { LARGEST_MESSAGE_BYTES } from './constants.ts';

export type Answer = (request: RequestInit) => Promise<Reply>;

/** A web page that the operator happens to visit must not be able to talk to the daemon. */
export function hasForeignOrigin({ headers, socket }: IncomingMessage): boolean {
  if (headers.origin === undefined) return false;
  const origin = URL.canParse(headers.origin) ? new URL(headers.origin) : undefined;
  if (!origin || origin.host !== headers.host) return true;
  // DNS rebinding: another site can make its own name resolve to 127.0.0.1.
  return isLoopback(socket.localAddress ?? 'localhost') && !('encrypted' in socket) && !isLoopback(origin.hostname);
}

export const FOREIGN_ORIGIN = 'Requests from the pages of another site are refused';

export function callerOf({ headers, socket }: IncomingMessage): Required<Pick<RequestInit, 'headers' | 'address'>> {
  const address = socket.remoteAddress ?? 'socket';
  return {
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, String(value)])),
    // All loopback addresses count as one, or a local user could evade the login throttle by changing address.
    address: isLoopback(address) ? 'loopback' : address,
  };
}

async function readBody(request: IncomingMessage): Promise<unknown> {
  const tooLarge = new HttpError(413, 'The body is larger than 1 MiB');
  if (Number(request.headers['content-length']) > LARGEST_MESSAGE_BYTES) throw tooLarge;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > LARGEST_MESSAGE_BYTES) throw tooLarge;
    chunks.push(chunk);
  }
  const text = toPlainBytes(Buffer.concat(chunks)).toString().trim();
  if (text === '') return undefined;
  // `curl -d` labels its body as a form by default, even when it is JSON.
  if (request.headers['content-type']?.startsWith('application/x-www-form-urlencoded') && !/^[{[]/.test(text)) {
    return Object.fromEntries(new URLSearchParams(text));
  }
  try {
    return JSON.parse(text);
  } catch {
    // Not the parser's message, which quotes the text: it may hold a password.
    throw new HttpError(400, 'The body is not valid JSON');
  }
}

function send(response: ServerResponse, { status, body, headers }: Reply): void {
  const isRaw = typeof body === 'string' && Object.keys(headers).some((name) => name.toLowerCase() === 'content-type');
  const text = isRaw || body === undefined ? body : `${JSON.stringify(body)}\n`;
  response.writeHead(status, {
    ...(isRaw ? {} : { 'Content-Type': 'application/json' }),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
    ...(status === 413 && { Connection: 'close' }),
    ...headers,
  });
  response.end(text);
}

export async function serveHttp(answer: Answer, request: IncomingMessage, response: ServerResponse): Promise<void> {
  try {
    if (hasForeignOrigin(request)) throw new HttpError(403, FOREIGN_ORIGIN);
    const method = request.method === 'HEAD' ? 'GET' : (request.method ?? '');
    send(
      response,
      await answer({ method, path: request.url ?? '/', body: await readBody(request), ...callerOf(request) }),
    );
  } catch (error) {
    const failure = error instanceof HttpError ? error : new HttpError(500, 'The reply could not be sent');
    if (response.headersSent) response.destroy();
    else send(response, new Reply(failure.status, { error: failure.message }));
  }
}
