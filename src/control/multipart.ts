import type { IncomingMessage } from 'node:http';
import { Busboy, type BusboyHeaders } from '@fastify/busboy';
import { HttpError } from '../router/reply.ts';
import { LARGEST_MESSAGE_BYTES } from './constants.ts';

export interface Upload {
  name: string;
  content: Buffer;
}

type Form = Record<string, string | Upload>;

/** A longer part is cut and not refused here, so that the page which refuses it can give back the rest of the form. */
const LIMITS = { fieldSize: LARGEST_MESSAGE_BYTES, fileSize: LARGEST_MESSAGE_BYTES, files: 1, parts: 16 };
const MOST_KEPT_BYTES = 3 * LARGEST_MESSAGE_BYTES;
const MOST_READ_BYTES = 64 * 2 ** 20;

/** Reads a form that may hold one file. */
export function readMultipart(request: IncomingMessage): Promise<Form> {
  const tooLarge = new HttpError(413, 'The form is far too large; go back, and choose the file with your source');
  if (Number(request.headers['content-length']) > MOST_READ_BYTES) return Promise.reject(tooLarge);
  return new Promise<Form>((resolve, reject) => {
    const parser = new Busboy({ headers: request.headers as BusboyHeaders, limits: LIMITS });
    const parts = new Map<string, string | Upload>();
    let keptBytes = 0;
    let readBytes = 0;
    const refuse = (error: unknown): void => {
      request.unpipe(parser);
      reject(error);
    };
    const keep = (field: string, part: string | Upload): void => {
      keptBytes += Buffer.byteLength(typeof part === 'string' ? part : part.content);
      if (keptBytes > MOST_KEPT_BYTES) refuse(tooLarge);
      else parts.set(field, part);
    };
    parser.on('field', keep);
    parser.on('file', (field, stream, name = '') => {
      const chunks: Buffer[] = [];
      stream.on('data', (chunk: Buffer) => chunks.push(chunk));
      stream.on('end', () => keep(field, { name, content: Buffer.concat(chunks) }));
      stream.on('error', refuse);
    });
    parser.on('finish', () => resolve(Object.fromEntries(parts)));
    parser.on('error', refuse);
    request.on('error', refuse);
    request.on('data', ({ length }: Buffer) => {
      readBytes += length;
      if (readBytes > MOST_READ_BYTES) refuse(tooLarge);
    });
    request.pipe(parser);
  }).catch((error: unknown) => {
    throw error === tooLarge ? error : new HttpError(400, 'The body is not a whole multipart form');
  });
}
