import { readFileSync } from 'node:fs';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Signs that a file starts daemons, compilers or commands, or repeats itself for each job store. */
const TAKES_LONG = /\/(control|course|crowd|daemon|exam|exam-day|jobs|judge|processes|root|terminal)\.ts'|redisUrl/;
const takesLong = ({ moduleId }: TestSpecification) => TAKES_LONG.test(readFileSync(moduleId, 'utf8'));

/** With no earlier run to go by, vitest starts small files last. A small one that takes long would then run on alone. */
export class LongFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const sorted = await super.sort(files);
    return [...sorted.filter(takesLong), ...sorted.filter((file) => !takesLong(file))];
  }
}
