import type { Queryable } from '../db/database.ts';
import { sql } from '../db/sql.ts';

/** What decides how long an item takes. */
export interface Kind {
  type: string;
  problemId: number | null;
  languageId: number | null;
}

interface Tally extends Kind {
  count: number;
  totalMs: number;
  acceptedMs: number | null;
}

const RECENT_RESULTS = 1000;

/** What items have lately cost, by problem and language. */
export class Costs {
  private constructor(private readonly tallies: Tally[]) {}

  static async read(db: Queryable): Promise<Costs> {
    return new Costs(
      await db.all<Tally>(
        sql`SELECT type, problem_id AS problemId, language_id AS languageId, COUNT(*) AS count,
           SUM(COALESCE(compile_ms, 0) + run_ms) AS totalMs, AVG(CASE WHEN verdict = 'Accepted' THEN run_ms END) AS acceptedMs
         FROM (SELECT type, problem_id, language_id, compile_ms, run_ms, verdict FROM wq_history ORDER BY id DESC LIMIT ${RECENT_RESULTS}) recent
         WHERE run_ms IS NOT NULL GROUP BY type, problem_id, language_id`,
      ),
    );
  }

  /** Of the items that are most like it. Undefined if nothing has been judged. */
  meanMs(kind: Kind): number | undefined {
    const likenesses: (keyof Kind)[][] = [
      ['type', 'problemId', 'languageId'],
      ['type', 'problemId'],
      ['problemId', 'languageId'],
      ['type', 'languageId'],
      ['problemId'],
      [],
    ];
    for (const keys of likenesses) {
      const alike = this.tallies.filter((tally) => keys.every((key) => tally[key] === kind[key]));
      const sum = (key: 'count' | 'totalMs'): number => alike.reduce((total, tally) => total + tally[key], 0);
      if (alike.length > 0) return sum('totalMs') / sum('count');
    }
    return undefined;
  }

  /** The mean for a new submission to a problem. Null if none has been judged lately. */
  problemMs(problemId: number): number | null {
    const own = this.tallies.filter((tally) => tally.problemId === problemId && tally.type === 'judge');
    const count = own.reduce((sum, tally) => sum + tally.count, 0);
    return count === 0 ? null : Math.round(own.reduce((sum, { totalMs }) => sum + totalMs, 0) / count);
  }

  /** What the tests of a right program take when they are all run. */
  acceptedMs({ problemId, languageId }: Omit<Kind, 'type'>): number {
    const own = this.tallies.filter((tally) => tally.problemId === problemId && tally.languageId === languageId);
    return Math.max(0, ...own.map(({ acceptedMs }) => acceptedMs ?? 0));
  }
}
