import { existsSync } from 'node:fs';
import { register } from 'node:module';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { JobClass } from './job.ts';
import { nameOf } from './options.ts';

function nearestTsconfig(folder: string): string | false {
  const path = join(folder, 'tsconfig.json');
  return existsSync(path) ? path : dirname(folder) !== folder && nearestTsconfig(dirname(folder));
}

async function registerLoader(folder: string): Promise<void> {
  // Every job imports the library. Once there are hooks, each of its imports is a round trip to their thread.
  await import(new URL('../../index.js', import.meta.url).href);
  register('../../config/library-hook.js', import.meta.url);
  register('./source-hook.js', import.meta.url, { data: pathToFileURL(`${folder}/`).href });
  // tsx keeps its cache in /tmp, where another user could plant code.
  process.env.TSX_DISABLE_CACHE = '1';
  (await import('tsx/esm/api')).register({ tsconfig: nearestTsconfig(folder) });
}

/** Loads job files in a worker, each once. */
export class JobLoader {
  readonly loaded = new Map<string, JobClass>();
  readonly #registered: Promise<void> | undefined;

  constructor(folder: string | undefined) {
    process.setSourceMapsEnabled(true);
    this.#registered = folder === undefined ? undefined : registerLoader(folder);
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
