import { SQLITE } from '../../src/db/dialect.ts';
import { Scoreboards } from '../../src/scoreboard/refresh.ts';
import type { Site } from './site.ts';

/** The boards that are stored for the web app. SQLite has none, so there it is the one that a reader would get. */
export async function shownBoards(
  site: Site,
  scoreboards = new Scoreboards(site.db, site.reader, site.settings.appUrl),
  assignmentId = 1,
) {
  const stored = (await site.column('SELECT scoreboard FROM scoreboards')) as string[];
  if (site.db.dialect !== SQLITE) return stored;
  const standings = await scoreboards.read(assignmentId);
  return [...stored, ...(standings ? [await scoreboards.html(standings)] : [])];
}
