import { createHash } from 'node:crypto';
import { extname } from 'node:path';
import { HttpError, Reply } from '../../router/reply.ts';
import type { Request } from '../../router/request.ts';
import { idsIn } from '../paths.ts';
import type { Visit } from '../visit.ts';

/** Any other file is a download. */
const SHOWN_TYPES: Record<string, string> = {
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.gif': 'image/gif',
  '.webp': 'image/webp',
  '.svg': 'image/svg+xml',
  '.pdf': 'application/pdf',
};

const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'self'";
/** Opened by itself, an SVG is a document. The sandbox gives it no script, and an origin that is not ours. */
const SANDBOXED = `sandbox; ${POLICY}`;
/** A browser's viewer keeps a PDF apart from our origin, and a sandbox may keep that viewer from starting. */
const FOR_PDF = `${POLICY}; object-src 'self'`;

/** By ETag. A class that downloads one large file then holds one copy of it. */
const beingSent = new Map<string, WeakRef<Buffer>>();

function bytesOf(content: string, etag: string): Buffer {
  const bytes = beingSent.get(etag)?.deref() ?? Buffer.from(content, 'base64');
  beingSent.set(etag, new WeakRef(bytes));
  return bytes;
}

export async function problemFile(visit: Visit, params: Request['params']): Promise<Reply> {
  const problem = await visit.call('GET /my/assignments/{assignment}/problems/{problem}', {
    ...idsIn(params),
    file: params.name,
  });
  const file = [...problem.statements, ...problem.samples, ...(problem.images ?? [])].find(
    ({ name }) => name === params.name,
  );
  if (!file) throw new HttpError(404, 'This problem has no such file');
  if (file.content === null) throw new HttpError(404, `${file.name} is too large to send; ask your instructor for it`);
  const type = SHOWN_TYPES[extname(file.name).toLowerCase()];
  const headers = {
    'Content-Type': type ?? 'application/octet-stream',
    'Content-Disposition': type ? 'inline' : 'attachment',
    'Content-Security-Policy': type === 'application/pdf' ? FOR_PDF : SANDBOXED,
    'Cross-Origin-Resource-Policy': 'same-origin',
    // An instructor may correct a file in mid-exam, so the browser must ask each time.
    'Cache-Control': 'private, no-cache',
    ETag: `"${createHash('sha256').update(file.content).digest('base64url')}"`,
  };
  if (visit.request.headers['if-none-match'] === headers.ETag) return new Reply(304, undefined, headers);
  return new Reply(200, bytesOf(file.content, headers.ETag), headers);
}
