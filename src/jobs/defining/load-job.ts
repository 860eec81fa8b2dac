import { pathToFileURL } from 'node:url';
import { enableTypeScript } from '../../config/user-code.ts';
import type { JobClass } from './job.ts';
import { nameOf } from './options.ts';

/** Loads job files in a worker, each once. */
export class JobLoader {
  readonly loaded = new Map<string, JobClass>();
  readonly #registered: Promise<void> | undefined;

  constructor(folder: string | undefined) {
    process.setSourceMapsEnabled(true);
    this.#registered = folder === undefined ? undefined : enableTypeScript(folder);
  }

  /** Waits for the loader. A mistake in tsconfig.json is reported later, by `load`. */
  async warm(): Promise<void> {
    await this.#registered?.catch(() => {});
  }

  async load(file: string, wantedName?: string): Promise<JobClass> {
    await this.#registered;
    const { default: job } = (await import(pathToFileURL(file).href)) as { default: JobClass };
    if (job === undefined)
      throw new Error('It has no default export; write "export default class … extends Job", or begin its name with _');
    const name = nameOf(job);
    if (name !== (wantedName ?? name)) throw new Error(`It now holds ${name}, and no longer ${wantedName}`);
    this.loaded.set(file, job);
    return job;
  }
}
