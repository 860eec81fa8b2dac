import type { MyAssignment } from '../control/api/students.ts';
import { countOf } from '../support/text.ts';
import { type Content, type Html, html } from './html.ts';

const formats = new Map<string, Intl.DateTimeFormat>();

/** Like `Fri 9 Mar 2035, 23:59`. */
export function moment(ms: number, timeZone: string): Html {
  const format =
    formats.get(timeZone) ??
    new Intl.DateTimeFormat('en-GB', {
      timeZone,
      weekday: 'short',
      day: 'numeric',
      month: 'short',
      year: 'numeric',
      hour: '2-digit',
      minute: '2-digit',
    });
  formats.set(timeZone, format);
  const shown = format.format(ms).replace(/^(\w+),/, '$1');
  return html`<time datetime="${new Date(ms).toISOString()}">${shown}</time>`;
}

/** Rounded down, so that nobody counts on time that they do not have. */
function timeUntil(ms: number): string {
  const minutes = Math.floor((ms - Date.now()) / 60_000);
  if (minutes < 1) return 'less than a minute';
  if (minutes < 120) return countOf(minutes, 'minute');
  return minutes < 48 * 60 ? `${Math.floor(minutes / 60)} hours` : `${Math.floor(minutes / 1440)} days`;
}

/** The daemon's messages have no full stop. */
export const sentence = (text: string): string =>
  text.charAt(0).toUpperCase() + text.slice(1) + (/[.?!]$/.test(text) ? '' : '.');

export const isOverdue = ({ endsAt }: MyAssignment): boolean => Date.now() >= endsAt + 1000;

export function deadline(assignment: MyAssignment, timeZone: string): Content {
  const { endsAt, late, takesWork, lateEndsAt, percentKeptNow } = assignment;
  const due = moment(endsAt, timeZone);
  if (!takesWork) return html`Closed. It was due ${due}.`;
  if (!isOverdue(assignment)) return html`Due ${due}, in ${timeUntil(endsAt)}. ${sentence(late)}`;
  return html`It was due ${due}. Work is still taken until ${moment(lateEndsAt ?? endsAt, timeZone)},
and now keeps ${percentKeptNow}% of its points.`;
}

const VERDICTS: Record<string, string> = { ACCEPT: 'Accepted', WRONG: 'Wrong Answer' };

/** The sign repeats the colour, for those who cannot tell colours apart. */
export function verdictBadge(verdict: string): Html {
  const name = VERDICTS[verdict] ?? verdict;
  const [tone, sign] = name === 'Accepted' ? ['good', '✓'] : ['bad', '✗'];
  return html`<span class="badge ${tone}"><span aria-hidden="true">${sign}</span> ${name}</span>`;
}

export const isPending = ({ status }: { status: string }): boolean => status.toLowerCase() === 'pending';
