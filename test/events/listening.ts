import { GradeEvents } from '../../src/grades/events/grade-events.ts';
import { Scoreboards } from '../../src/scoreboard/refresh.ts';
import type { Site } from '../helpers/site.ts';

export const OFTEN = { eventsEveryMs: 100, listenersEveryMs: 100, longestRoundRestMs: 0, jobCodeEveryMs: 300 };

/** As one daemon has them. */
export const gradeEventsOf = ({ db, reader }: Site, writer = db) =>
  new GradeEvents({ db: writer, readers: db, site: reader, scoreboards: new Scoreboards(db, reader, '') });

/** A final submission that has its result already. */
export const graded = (site: Site, user: string, score: number) =>
  site.submit({ user, score, queue: false, row: { status: 'SCORE', pre_score: score, is_final: 1 } });
