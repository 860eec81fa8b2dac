import type { IncomingMessage, ServerResponse } from 'node:http';
import { HttpError, Reply } from '../router/reply.ts';
import type { RequestInit } from '../router/request.ts';
import { toPlainBytes } from '../support/text.ts';
import { LARGEST_MESSAGE_BYTES } from './constants.ts';
import { callerOf, FOREIGN_ORIGIN, hasForeignOrigin } from './origin.ts';

export type Answer = (request: RequestInit) => Promise<Reply>;

async function readBody(request: IncomingMessage): Promise<unknown> {
  if (request.headers['content-type']?.startsWith('multipart/form-data'))
    return (await import('./multipart.ts')).readMultipart(request);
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
  const hasType = Object.keys(headers).some((name) => name.toLowerCase() === 'content-type');
  const isRaw = hasType && (typeof body === 'string' || Buffer.isBuffer(body));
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

export async function serveHttp(
  answer: Answer,
  request: IncomingMessage,
  response: ServerResponse,
  publicUrl: string | undefined,
): Promise<void> {
  try {
    if (hasForeignOrigin(request, publicUrl)) throw new HttpError(403, FOREIGN_ORIGIN);
    const method = request.method === 'HEAD' ? 'GET' : (request.method ?? '');
    const body = await readBody(request);
    send(response, await answer({ method, path: request.url ?? '/', body, ...callerOf(request, publicUrl) }));
  } catch (error) {
    const failure = error instanceof HttpError ? error : new HttpError(500, 'The reply could not be sent');
    if (response.headersSent) response.destroy();
    else send(response, new Reply(failure.status, { error: failure.message }));
  }
}
