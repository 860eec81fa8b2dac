import { currentJob, Job, PermanentError, RetryLater } from 'wecode-queue';

/** wecode dispatch PushGrade '"an"' 90 */
export default class PushGradeJob extends Job {
  override timeout = 20;
  override delayBeforeRetry = { exponential: 5 };
  override perWorker = 50;
  /** One student's grades are not sent at the same time. */
  override concurrency = 1;
  override limitKey = (username: string): string => username;

  async handle(username: string, points: number): Promise<void> {
    const response = await fetch(`${process.env.GRADEBOOK_URL}/grades/${encodeURIComponent(username)}`, {
      method: 'PUT',
      headers: { 'Content-Type': 'application/json' },
      body: JSON.stringify({ points }),
      signal: currentJob().signal,
    });
    await response.body?.cancel();
    if (response.status === 429) throw new RetryLater(Number(response.headers.get('Retry-After')) || 60);
    if (response.status === 404) throw new PermanentError(`The gradebook has no student ${username}`);
    if (!response.ok) throw new Error(`The gradebook answered ${response.status}`);
  }

  override failed(error: Error, username: string): void {
    currentJob().log(`Enter the grade of ${username} by hand: ${error.message}`);
  }
}
