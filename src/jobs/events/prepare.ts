import { messageOf } from '../../support/errors.ts';
import { truncate } from '../../support/text.ts';
import type { JobClass } from '../defining/job.ts';
import { newJobOf } from '../dispatching/new-job.ts';
import type { Prepared } from '../running/worker-protocol.ts';

/** Runs in a worker, since it calls the class's `unique` and `limitKey`. */
export function prepareEach(job: JobClass, events: object[]): Prepared[] {
  return events.map((event) => {
    try {
      return newJobOf({ job, args: [event] });
    } catch (error) {
      return { error: truncate(messageOf(error), 500) };
    }
  });
}
