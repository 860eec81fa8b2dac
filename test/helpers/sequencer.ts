import { readFileSync } from 'node:fs';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

/** The first builds the precompiled headers for later tests. The others wait out real limits, with the CPU to spare. */
const FIRST =
  /\/(judge\/languages\/languages|limits|chaos\/short|jobs\/stores|judge\/odd-programs|systemd\/unit)\.\w+\.ts$/;
/** Signs that a file starts daemons, compilers or commands. */
const TAKES_LONG = /\/(cli|control|course|crowd|daemon|exam|jobs|judge|processes|root|terminal)\.ts'/;

function rank({ moduleId }: TestSpecification) {
  if (FIRST.test(moduleId)) return 0;
  return TAKES_LONG.test(readFileSync(moduleId, 'utf8')) ? 1 : 2;
}

/** With no earlier run to go by, vitest starts small files last. A small one that takes long would then run on alone. */
export class LongFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]) {
    return (await super.sort(files)).sort((a, b) => rank(a) - rank(b));
  }
}
