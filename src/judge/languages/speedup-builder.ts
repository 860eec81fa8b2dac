import { once } from 'node:events';
import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { removeAbandonedDrafts } from '../../support/drafts.ts';
import { messageOf } from '../../support/errors.ts';
import type { Logger } from '../../support/log.ts';
import {
  killBubblewrap,
  type SandboxSetup,
  sandboxUser,
  spawnBubblewrap,
  type Toolchain,
} from '../sandbox/bubblewrap.ts';
import { addToToolbox } from '../sandbox/toolbox.ts';
import type { Language, Speedup } from './language.ts';
import { fitting, folderName, folderPrefix } from './speedups.ts';

async function runRecipe(setup: SandboxSetup, recipe: string, folder: string, signal: AbortSignal): Promise<void> {
  signal.throwIfAborted();
  mkdirSync(folder);
  chmodSync(folder, 0o755);
  const user = sandboxUser();
  if (user) chownSync(folder, user.uid, user.gid);
  const child = spawnBubblewrap(
    setup,
    ['--bind', folder, '/out', '--tmpfs', '/tmp'],
    ['nice', 'sh', '-ec', `umask 022\n${recipe}\nsync -f /out`],
  );
  const stop = (): void => killBubblewrap(child);
  signal.addEventListener('abort', stop);
  child.stdout.resume();
  const [said, [status]] = await Promise.all([child.stderr.toArray(), once(child, 'close')]);
  signal.removeEventListener('abort', stop);
  if (status !== 0) throw new Error(said.join('').trim() || 'it was stopped');
}

/** Removes what was built for a compiler that has since been replaced. */
function removeOutdated(toolbox: string, prefix: string, current: string): void {
  for (const entry of readdirSync(toolbox))
    if (entry.startsWith(prefix) && entry !== current) rmSync(join(toolbox, entry), { recursive: true, force: true });
}

/** Builds speedups one at a time, at low priority. */
export class SpeedupBuilder {
  /** Folders that are being built, or could not be. */
  readonly #taken = new Set<string>();
  #building: Promise<void> = Promise.resolve();

  constructor(
    private readonly setup: SandboxSetup,
    private readonly log: Logger,
    private readonly signal: AbortSignal,
  ) {}

  /** Resolves when nothing is being built. Never rejects, since a failure costs only speed. */
  get finished(): Promise<void> {
    return this.#building;
  }

  /** Starts on what these languages lack: everything on a new host, and later whatever an upgrade has outdated. */
  buildMissing(languages: Language[]): void {
    const wanted = languages.flatMap((language) =>
      [language.compile ?? [], language.run]
        .flatMap((command) => fitting(command, language))
        .map((speedup) => ({ speedup, toolchain: language.toolchain })),
    );
    // Sets of headers save the least for the time that they take to build.
    const rank = ({ headers = [] }: Speedup): number => Number(headers.length > 1);
    for (const { speedup, toolchain } of wanted.sort((a, b) => rank(a.speedup) - rank(b.speedup))) {
      const folder = folderName(speedup, toolchain);
      if (this.#taken.has(folder) || existsSync(join(this.setup.toolbox, folder))) continue;
      this.#taken.add(folder);
      this.#building = this.#building.then(() => this.#build(speedup, toolchain, folder));
    }
  }

  async #build(speedup: Speedup, toolchain: Toolchain | undefined, folder: string): Promise<void> {
    const { name, recipe } = speedup;
    const { log, signal } = this;
    const setup = { ...this.setup, toolchain };
    try {
      removeAbandonedDrafts(setup.toolbox);
      removeOutdated(setup.toolbox, folderPrefix(speedup, toolchain), folder);
      await addToToolbox(setup.toolbox, folder, (draft) => runRecipe(setup, recipe, draft, signal));
      this.#taken.delete(folder);
    } catch (error) {
      if (!signal.aborted) log.info(`Judging will be slower without ${name}: ${messageOf(error)}`);
    }
  }
}
