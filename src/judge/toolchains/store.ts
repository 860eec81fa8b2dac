import { randomUUID } from 'node:crypto';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { draftIn, removeAbandonedDrafts } from '../../support/drafts.ts';
import { codeOf } from '../../support/errors.ts';
import type { Toolchain } from '../sandbox/bubblewrap.ts';

// Each import is a folder of its own, with the image's files in root/. It appears and goes by one rename.

export interface StoredToolchain extends Toolchain {
  importedAt: number;
}

const DESCRIPTION = 'toolchain.json';

export const toolchainsFolder = (state: string): string => join(state, 'toolchains');

/** The newest first. */
export function listToolchains(folder: string): StoredToolchain[] {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => name.startsWith('image-')) : [];
  return names
    .flatMap((name): StoredToolchain[] => {
      try {
        const description = JSON.parse(readFileSync(join(folder, name, DESCRIPTION), 'utf8'));
        return [{ ...description, root: join(folder, name, 'root') }];
      } catch (error) {
        if (codeOf(error) === 'ENOENT') return [];
        throw error;
      }
    })
    .sort((a, b) => b.importedAt - a.importedAt);
}

export function findToolchain(folder: string, image: string): StoredToolchain | undefined {
  return listToolchains(folder).find((toolchain) => toolchain.image === image);
}

/** Gives `work` an empty folder, and removes it afterwards, with any that an interrupted import has left. */
export async function withDraft<Result>(folder: string, work: (draft: string) => Promise<Result>): Promise<Result> {
  const draft = draftIn(folder);
  mkdirSync(draft, { recursive: true });
  for (const path of [folder, draft]) chmodSync(path, 0o755);
  removeAbandonedDrafts(folder);
  return work(draft).finally(() => rmSync(draft, { recursive: true, force: true }));
}

/** A judging that still uses the toolchain notices that it has gone, and is run again. */
export function removeToolchain({ root }: Toolchain): void {
  const draft = draftIn(dirname(dirname(root)));
  renameSync(dirname(root), draft);
  rmSync(draft, { recursive: true });
}

/** Puts a draft to use, in place of an earlier import of that image. */
export function storeToolchain(draft: string, description: Omit<StoredToolchain, 'root'>): StoredToolchain {
  const earlier = listToolchains(dirname(draft)).filter(({ image }) => image === description.image);
  const folder = join(dirname(draft), `image-${randomUUID()}`);
  writeFileSync(join(draft, DESCRIPTION), JSON.stringify({ format: 1, ...description }), { flush: true });
  renameSync(draft, folder);
  for (const toolchain of earlier) removeToolchain(toolchain);
  return { ...description, root: join(folder, 'root') };
}
