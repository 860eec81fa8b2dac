import { mkdtempSync } from 'node:fs';
import { resolve } from 'node:path';
import type { TestProject } from 'vitest/node';

/** No servers, since Stryker kills a runner whose mutant hangs. It removes this folder with its copy of the project. */
export default function setup(project: TestProject) {
  project.provide('scratch', mkdtempSync(resolve('scratch-')));
}
