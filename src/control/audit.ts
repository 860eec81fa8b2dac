import { fieldsOf } from '../auth/validation.ts';
import type { Database } from '../db/database.ts';
import { recordAudit } from '../db/journal.ts';
import { Pattern } from '../router/pattern.ts';
import type { Request } from '../router/request.ts';
import type { Router } from '../router/router.ts';
import { groupBy } from '../support/group-by.ts';
import type { Me } from './api/common.ts';
import { OPERATIONS } from './api/index.ts';
import { VERBS } from './api/operation.ts';

const SECRET_OR_BULKY = /password|token|source|files|args|content|replaces|students|answers|mend/i;
const OUTSIDER_EVERY_MS = 60_000;

function brief(value: unknown): string {
  if (Array.isArray(value)) return value.map(brief).join(',');
  return typeof value === 'object' ? JSON.stringify(value) : String(value);
}

function detailOf({ body }: Request): string {
  return Object.entries(fieldsOf(body))
    .map(([name, value]) => (SECRET_OR_BULKY.test(name) ? name : `${name}=${brief(value)}`))
    .join(' ');
}

/** Records each request that would change something, by a caller whom our routes have identified. */
export function auditOperations(router: Router, db: Database): void {
  const lastOfOutsider = new Map<string, number>();
  router.hook('router.after', async (request) => {
    const { method, path, reply, data } = request;
    const actor = (data.operator as Pick<Me, 'username'> | undefined)?.username;
    if (method === 'GET' || actor === undefined || !reply) return;
    // Any student can log in, and must not be able to push the real entries out of the log.
    const isOutsider = !(data.operator as Partial<Me>).permissions?.length;
    if (isOutsider) {
      const kind = `${actor} ${reply.status < 400 ? path : 'refused'}`;
      if (performance.now() - (lastOfOutsider.get(kind) ?? Number.NEGATIVE_INFINITY) < OUTSIDER_EVERY_MS) return;
      lastOfOutsider.set(kind, performance.now());
    }
    const { message, error } = fieldsOf(reply.body);
    // A body that was refused is unchecked, and could hold anything.
    const detail = reply.status < 400 ? detailOf(request) : '';
    await recordAudit(db, {
      actor,
      action: `${method} ${path}`,
      detail,
      status: reply.status,
      // An error's later lines may quote a problem's secret files.
      outcome: String(message ?? error?.toString().split('\n')[0] ?? 'Done'),
    });
  });
}

const AUDITED = OPERATIONS.flatMap(({ method, path, audit }) =>
  audit ? { pattern: new Pattern(method, path), audit } : [],
);

const MOST_NAMED = 3;

/** Undefined for a route of the config file. */
function parseAction(action: string): { known: (typeof AUDITED)[number]; params: Record<string, string> } | undefined {
  const [, method = '', path = ''] = /^(\S*) ?(.*)$/s.exec(action) ?? [];
  const known = AUDITED.find(({ pattern }) => pattern.matches({ method, path }));
  // The log cuts a long path, perhaps in the middle of an escape. Such a path is shown as it is.
  const escaped = path.endsWith('…') ? path.replaceAll('%', '%25') : path;
  return known && { known, params: known.pattern.paramsOf({ path: escaped }) };
}

/** One sentence for all actions that differ only in the last thing that they name, like `unlocked item 4, 7`. */
export function summariseActions(done: { action: string; count: number }[]): { action: string; count: number }[] {
  const parsed = done.map(({ action, count }) => {
    const { known, params = {} } = parseAction(action) ?? {};
    const [name = '', last = ''] = Object.entries(params).at(-1) ?? [];
    const sentenceFor = (value: string): string => known?.audit({ ...params, [name]: value }) ?? `called ${action}`;
    return { sentenceFor, last, count };
  });
  return groupBy(parsed, ({ sentenceFor }) => sentenceFor('')).map(([sentence, own]) => {
    const named = [...new Set(own.map(({ last }) => last))];
    const more = named.length > MOST_NAMED ? ` and ${named.length - MOST_NAMED} more` : '';
    return {
      action: own[0]?.sentenceFor(named.slice(0, MOST_NAMED).join(', ') + more) ?? sentence,
      count: own.reduce((sum, { count }) => sum + count, 0),
    };
  });
}

/** What a stored `action` did, in words. */
export function describeAction(action: string, status: number): string {
  const parsed = parseAction(action);
  if (!parsed) return `${status < 400 ? 'called' : 'tried to call'} ${action}`;
  const did = parsed.known.audit(parsed.params);
  return status < 400 ? did : did.replace(/^\w+/, (verb) => `tried to ${VERBS[verb as keyof typeof VERBS]}`);
}
