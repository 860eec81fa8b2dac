import { type Queryable, takeLock } from '../../db/database.ts';
import { sql } from '../../db/sql.ts';
import { addRejudge, WEB_GAP_MS } from './entries.ts';

// An item that we did not queue belongs to the web rejudge of its time, unless that has had its submission already.

interface WebItem {
  queuedAt: number;
  /** The newest rejudge that has an entry for its submission, or 0. */
  latestRejudgeId: number;
}

interface Span {
  id: number;
  from: number;
  until: number;
}

/** Newest first. */
function readSpans(db: Queryable, items: WebItem[]): Promise<Span[]> {
  const times = items.map(({ queuedAt }) => queuedAt);
  return db.all(
    sql`SELECT id, queued_from AS \`from\`, queued_until AS \`until\` FROM wq_rejudges WHERE kind = 'web' AND state = 'applied'
      AND queued_from <= ${Math.max(...times) + WEB_GAP_MS} AND queued_until >= ${Math.min(...times) - WEB_GAP_MS} ORDER BY id DESC`,
  );
}

const covers = ({ from, until }: Span, at: number, gap = 0): boolean => at >= from - gap && at <= until + gap;

const spanOf = (spans: Span[], { queuedAt, latestRejudgeId }: WebItem): Span | undefined =>
  spans.find((span) => span.id > latestRejudgeId && covers(span, queuedAt, WEB_GAP_MS));

/** Finds, extends or begins the web rejudge of each item, and returns their ids in the same order. */
export async function webRejudgeIdsOf(db: Queryable, items: WebItem[]): Promise<number[]> {
  if (items.length === 0) return [];
  // The lock lasts until the commit and so makes results wait for each other. Most items need no change, and no lock.
  const seen = await readSpans(db, items);
  const known = items.flatMap((item) => {
    const span = spanOf(seen, item);
    return span && covers(span, item.queuedAt) ? span.id : [];
  });
  if (known.length === items.length) return known;
  await takeLock(db, 'rejudges');
  const spans = await readSpans(db, items);
  const ids: number[] = [];
  for (const item of items) {
    const at = item.queuedAt;
    let span = spanOf(spans, item);
    if (!span) {
      span = {
        id: await addRejudge(db, 'web', { subject: 'from the web page', actor: 'Wecode' }, at),
        from: at,
        until: at,
      };
      spans.unshift(span);
    } else if (!covers(span, at)) {
      span.from = Math.min(at, span.from);
      span.until = Math.max(at, span.until);
      await db.defer(
        sql`UPDATE wq_rejudges SET queued_from = ${span.from}, queued_until = ${span.until} WHERE id = ${span.id}`,
      );
    }
    ids.push(span.id);
  }
  return ids;
}
