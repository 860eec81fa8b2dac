import type { Database } from '../../db/database.ts';
import { MARIADB } from '../../db/dialect.ts';
import { areGradesHeard, GRADED_ASSIGNMENTS, markGradesDue } from '../../db/outbox.ts';
import type { SiteSettingsReader } from '../../db/site-settings.ts';
import { sql } from '../../db/sql.ts';
import { readStudentChecksums } from '../../scoreboard/checksum.ts';
import { loadLine, loadStandings, loadTerms } from '../../scoreboard/load.ts';
import { PRACTICE_ASSIGNMENT, type Scoreboards } from '../../scoreboard/refresh.ts';
import { inRounds } from '../../scoreboard/rounds.ts';
import type { Line, Terms } from '../../scoreboard/standings.ts';
import { RECENT_BOARDS } from '../../scoreboard/watch.ts';
import { differences, digestOf, NO_POINTS, pointsIn, readAnnounced } from './announced.ts';
import { compareGrades } from './compare.ts';
import { storeComparison } from './store.ts';

interface Parts {
  db: Database;
  readers: Database;
  site: SiteSettingsReader;
  scoreboards: Scoreboards;
}

/** Makes the event `grade.changed`, by comparing the points of the assignments that are due with those last announced. */
export class GradeEvents {
  constructor(private readonly parts: Parts) {}

  /** Returns the chore that marks assignments as due whose rows were changed without a mark, as by the web app. */
  watcher(longestRestMs: number): () => Promise<void> {
    const { readers, site } = this.parts;
    const all = sql`${GRADED_ASSIGNMENTS} ORDER BY 1`;
    return inRounds(
      readers,
      readers.dialect === MARIADB ? [RECENT_BOARDS, all] : [all],
      async () => {
        if (!(await areGradesHeard(readers))) return undefined;
        const { submitPenaltySeconds } = await site.read(readers);
        return (id) => this.#markIfChanged(id, submitPenaltySeconds);
      },
      { longestRestMs },
    );
  }

  /** The newest assignment first. One that fails does not keep the others back. */
  async announceDue(stopping?: AbortSignal): Promise<void> {
    const due = await this.parts.readers.all<{ id: number }>(
      sql`SELECT DISTINCT assignment_id AS id FROM wq_grades_due ORDER BY 1 DESC`,
    );
    const failures: unknown[] = [];
    for (const { id } of due)
      if (!stopping?.aborted) await this.#announce(id).catch((error: unknown) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }

  /**
   * One student's line of the scoreboard as of this moment. Undefined if there is no such assignment.
   *
   * Points that nobody has announced yet may change back before the next comparison, which would then find nothing, while
   * the reader kept them. So reading them demands an event.
   */
  async read(assignmentId: number, userId: number): Promise<{ terms: Terms; line: Line | undefined } | undefined> {
    const { db, readers, site } = this.parts;
    if (assignmentId === PRACTICE_ASSIGNMENT) return undefined;
    const found = await readers.snapshot(async (tx) => {
      const terms = await loadTerms(tx, assignmentId, (await site.read(tx)).submitPenaltySeconds);
      if (!terms) return undefined;
      const line = await loadLine(tx, terms, userId);
      if (!(await areGradesHeard(tx))) return { terms, line, unannounced: [] };
      const announced = (await readAnnounced(tx, assignmentId, userId)).get(userId)?.points ?? NO_POINTS;
      return { terms, line, unannounced: differences(announced, pointsIn(line, terms)) };
    });
    if (!found) return undefined;
    for (const problemId of found.unannounced) await markGradesDue(db, assignmentId, { userId, problemId });
    return found;
  }

  async #announce(id: number): Promise<void> {
    const { db, readers, site, scoreboards } = this.parts;
    const comparison = await readers.snapshot((tx) =>
      compareGrades(tx, id, async ({ isFirstReading }) =>
        // A first reading goes through all past terms, whose boards should not stay in memory.
        isFirstReading ? loadStandings(tx, id, (await site.read(tx)).submitPenaltySeconds) : scoreboards.load(tx, id),
      ),
    );
    if (comparison) await storeComparison(db, id, comparison);
  }

  async #markIfChanged(id: number, submitPenaltySeconds: number): Promise<void> {
    const { db, readers } = this.parts;
    if (await readers.first(sql`SELECT 1 FROM wq_grades_due WHERE assignment_id = ${id} LIMIT 1`)) return;
    const known = await readers.first<{ digest: string | null }>(
      sql`SELECT digest FROM wq_announced_sums WHERE assignment_id = ${id}`,
    );
    const terms = await loadTerms(readers, id, submitPenaltySeconds);
    const present = terms && digestOf(terms, (await readStudentChecksums(readers, id)).values());
    if (present !== known?.digest) await markGradesDue(db, id);
  }
}
