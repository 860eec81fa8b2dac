import { mkdirSync, readdirSync, renameSync, rmdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { isBesideSite } from './format.ts';

/** What a data folder holds of the site. */
export const contentOf = (folder: string): string[] => readdirSync(folder).filter((name) => !isBesideSite(name));

/** Renames that can be taken back. They are synchronous, so that no signal is handled halfway through a swap. */
export class Moves {
  readonly #undoSteps: (() => void)[] = [];

  move(from: string, to: string): void {
    renameSync(from, to);
    this.#undoSteps.push(() => renameSync(to, from));
  }

  makeFolder(path: string, mode?: number): void {
    if (mkdirSync(path, { recursive: true, mode })) this.#undoSteps.push(() => rmdirSync(path));
  }

  moveInto(folder: string, paths: string[]): void {
    if (paths.length > 0) this.makeFolder(folder, 0o700);
    for (const path of paths) this.move(path, join(folder, basename(path)));
  }

  undo(): void {
    for (const step of this.#undoSteps.splice(0).reverse()) step();
  }
}
