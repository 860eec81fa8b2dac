import { currentJob, type GradeChanged, Job, PermanentError, RetryLater } from 'wecode-queue';
import { connect, Refused } from 'wecode-queue/client';

/** Null where the student has no result, and undefined if the student or the assignment has been deleted. */
async function currentPoints({ assignment, problem, username }: GradeChanged): Promise<number | null | undefined> {
  const client = await connect();
  try {
    const { problems } = await client.call('GET /assignments/{assignment}/grades/{username}', { assignment, username });
    return problems.find(({ id }) => id === problem)?.points ?? null;
  } catch (error) {
    if (error instanceof Refused && error.status === 404) return undefined;
    throw error;
  } finally {
    client.close();
  }
}

/** Keeps the gradebook at GRADEBOOK_URL up to date. It reads the points when it runs, so a late retry sends no old ones. */
export default class PushGradeJob extends Job {
  override listensTo = ['grade.changed'];
  /** Otherwise a slow request with the old points could arrive after one with the new. */
  override inOrder = true;
  override limitKey = ({ assignment, problem, username }: GradeChanged): string =>
    `${assignment} ${problem} ${username}`;
  /** A job that has not started will send the newest points anyway. */
  override unique = true;
  override uniqueUntil = 'start';
  override tries = 40;
  override delayBeforeRetry = { exponential: 1, max: 3600 };
  override timeout = 20;
  override perWorker = 10;

  async handle(event: GradeChanged): Promise<void> {
    // A request that we have given up on may still arrive. The gradebook should ignore one that is older than what it has.
    const readAt = new Date().toISOString();
    const points = await currentPoints(event);
    // Clearing out an old term here must not erase its grades there.
    if (points === undefined) return;
    const { assignment, problem, username } = event;
    const path = `/assignments/${assignment}/problems/${problem}/grades/${encodeURIComponent(username)}`;
    const response = await fetch(`${process.env.GRADEBOOK_URL}${path}`, {
      method: 'PUT',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify({ points, readAt }),
      signal: currentJob().signal,
    });
    await response.body?.cancel();
    if (response.status === 429) throw new RetryLater(Number(response.headers.get('Retry-After')) || 60);
    if (response.status === 404) throw new PermanentError(`The gradebook has no student ${username}`);
    if (!response.ok) throw new Error(`The gradebook answered ${response.status}`);
  }

  override failed(error: Error, { username }: GradeChanged): void {
    currentJob().log(`Enter the grade of ${username} by hand: ${error.message}`);
  }
}
