import { isUtf8 } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { LARGEST_SUBMITTED_BYTES } from '../control/constants.ts';
import { toCleanBytes } from '../support/text.ts';
import { type Html, html } from './html.ts';
import { hidden, preformatted } from './layout.ts';
import type { Visit } from './visit.ts';

/** A program on its way to the judge. Every page that answers its form shows it again. */
export interface Draft {
  language: string;
  source: Buffer;
  /** Of the file that it came from. */
  fileName?: string;
  /** What stood in the box, if a file took its place. */
  replaced?: string;
  /** Why it cannot be sent. */
  fault?: string;
}

const MOST_KIB = LARGEST_SUBMITTED_BYTES / 1024;

/** A file in an old code page is shown as well as we can. Its own bytes travel beside the box, in `original`. */
const textOf = (source: Buffer): string => source.toString(isUtf8(source) ? 'utf8' : 'latin1');

function faultOf(source: Buffer, name: string): string | undefined {
  if (source.includes(0)) return `${name} is not text; choose the file with your source code`;
  if (source.length > LARGEST_SUBMITTED_BYTES) return `${name} is larger than ${MOST_KIB} KiB; make it smaller`;
  return source.toString().trim() === '' ? `${name} is empty; paste your source code, or choose its file` : undefined;
}

function pastedIn(visit: Visit): Buffer {
  // A browser ends each line with CRLF.
  const pasted = toCleanBytes(Buffer.from(visit.field('source')));
  const original = Buffer.from(visit.field('original'), 'base64');
  return textOf(original) === pasted.toString() ? original : pasted;
}

export function draftOf(visit: Visit): Draft {
  const language = visit.field('language');
  const pasted = pastedIn(visit);
  const upload = visit.upload('file');
  if (!upload)
    return { language, source: pasted, fileName: visit.field('file_name'), fault: faultOf(pasted, 'Your program') };
  const source = toCleanBytes(upload.content);
  const fault = faultOf(source, `The file ${upload.name}`);
  if (fault) return { language, source: pasted, fault };
  const replaced = pasted.equals(source) ? undefined : textOf(pasted);
  return { language, source, fileName: upload.name, replaced };
}

export const hasSource = ({ source }: Draft): boolean => source.length > 0;

/** `once` lets submit.ts see that the same form has come twice. */
export function sourceBox({ source, replaced }: Draft, once: string = randomUUID()): Html {
  return html`${hidden('once', once)}${!isUtf8(source) && hidden('original', source.toString('base64'))}
<label for="source">Your program</label>
<textarea id="source" name="source" rows="16" wrap="off" spellcheck="false" autocapitalize="none" autocorrect="off" dir="ltr">${`\n${textOf(source)}`}</textarea>
${replaced?.trim() && html`<details><summary>What was in the box before you chose a file</summary>${preformatted(replaced)}</details>`}`;
}

/** The fields that send the same program again, from a page that has no form for programs. */
export function keptDraft(visit: Visit): Html | undefined {
  const draft = draftOf(visit);
  if (!hasSource(draft)) return undefined;
  return html`${hidden('language', draft.language)}${hidden('intent', visit.field('intent'))}
${hidden('file_name', draft.fileName ?? '')}${sourceBox(draft, visit.field('once'))}`;
}
