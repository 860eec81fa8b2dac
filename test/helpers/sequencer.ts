import { readFileSync } from 'node:fs';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** Signs that a file starts daemons, compilers or commands, or repeats itself for each job store. */
const SLOW = /\/(control|course|crowd|daemon|exam|exam-day|jobs|judge|processes|root|terminal)\.ts'|redisUrl/;
const isSlow = ({ moduleId }: TestSpecification) => SLOW.test(readFileSync(moduleId, 'utf8'));

/** With no earlier run to go by, vitest starts small files last. A small but slow one would then run on alone. */
export class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    const sorted = await super.sort(files);
    return [...sorted.filter(isSlow), ...sorted.filter((file) => !isSlow(file))];
  }
}
