import { gradesOf } from '../../src/course/grades.ts';
import { Scoreboards } from '../../src/scoreboard/refresh.ts';
import { groupBy } from '../../src/support/group-by.ts';
import type { Site } from '../helpers/site.ts';

const IN_ORDER = `tries = 1000; delayBeforeRetry = 0.5; inOrder = true; perWorker = 10;
  limitKey = ({ assignment, username }) => assignment + ' ' + username;`;

export const LISTENERS = {
  // Some fail once, so that a later job could overtake their retry.
  Judged: `listensTo = ['submission.judged']; ${IN_ORDER}
    handle({ assignment, username, submission }) {
      if (submission % 7 === 0 && currentJob().attempt === 1) throw new Error('not yet');
      note('judged', assignment + ':' + username, submission);
    }`,
  Gradebook: `listensTo = ['grade.changed']; ${IN_ORDER}
    async handle({ assignment, username }) {
      const client = await (await import('wecode-queue/client')).connect();
      const { problems } = await client
        .call('GET /assignments/{assignment}/grades/{username}', { assignment, username })
        .finally(() => client.close());
      note('grade', assignment + ':' + username, String(problems[0].points));
    }`,
};

/** What a listener has noted, in order, by assignment and student. */
function notesOf(notes: string[], word: string) {
  const own = notes.map((line) => line.split(' ')).filter(([first]) => first === word);
  return new Map(groupBy(own, ([, key]) => key).map(([key, lines]) => [key, lines.map(([, , value]) => value)]));
}

/** A job may run twice, so each result is heard at least once, and a student's submissions first in the order of judging. */
export async function ofJudgedEvents(site: Site, notes: string[]) {
  const heard = notesOf(notes, 'judged');
  const results = await site.all<{ student: string; submission: string }>(
    `SELECT CONCAT(h.assignment_id, ':', u.username) AS student, CONCAT(h.submission_id) AS submission
    FROM wq_history h JOIN users u ON u.id = h.user_id WHERE h.outcome IN ('judged', 'broken') ORDER BY h.id`,
  );
  return groupBy(results, ({ student }) => student).flatMap(([student, own]) => {
    const [stored, noted] = [own.map(({ submission }) => submission), heard.get(student) ?? []];
    const times = (all: unknown[], id: string) => all.filter((each) => each === id).length;
    const lost = [...new Set(stored)].filter((id) => times(noted, id) < times(stored, id));
    if (lost.length > 0) return lost.map((id) => `an event of submission ${id} was lost`);
    const [judged, told] = [stored, noted].map((ids) => [...new Set(ids)].join(' '));
    return judged === told ? [] : `${student} was judged in the order ${judged}, but heard of as ${told}`;
  });
}

export async function ofGradebook(site: Site, notes: string[], assignmentIds: number[]) {
  const book = notesOf(notes, 'grade');
  const violations: string[] = [];
  for (const id of assignmentIds)
    for (const { username, points } of (
      await site.db.snapshot((tx) => gradesOf(tx, new Scoreboards(site.db, site.reader, ''), id))
    ).rows) {
      const sent = book.get(`${id}:${username}`)?.at(-1) ?? 'null';
      if (sent !== String(points[0]))
        violations.push(`the gradebook has ${sent} for ${username} in assignment ${id}, not ${points[0]}`);
    }
  return violations;
}
