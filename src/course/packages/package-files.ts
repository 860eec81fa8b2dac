import { existsSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { UserError } from '../../support/errors.ts';

/** The format ignores every other name. Its own table of languages has the ending `.c++`. */
const VALID_NAME = /^\w[\w.-]{0,254}(\.c\+\+)?$/;

export const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
export const isValidName = (name: string): boolean => VALID_NAME.test(name);

const allNamesIn = (folder: string): string[] => (isFolder(folder) ? readdirSync(folder).sort() : []);

/** Throws for a link that leads nowhere, which may have stood for a test or a whole group. */
export function namesIn(folder: string): string[] {
  const names = allNamesIn(folder).filter(isValidName);
  const broken = names.map((name) => join(folder, name)).find((path) => !existsSync(path));
  if (broken) throw new UserError(`${broken} is a link to nothing; put the file there, or remove the link`);
  return names;
}

/** Without hidden files, which nobody means as a part of the package. */
export const ignoredNamesIn = (folder: string): string[] =>
  allNamesIn(folder).filter((name) => !isValidName(name) && !name.startsWith('.'));

/** Finds a YAML file in any letter case, and also as `.yml`: passing over it would change grades in silence. */
export function findYaml(folder: string, stem: string): string | undefined {
  const name = namesIn(folder).findLast((each) => each.toLowerCase().replace(/\.ya?ml$/, '/') === `${stem}/`);
  return name && join(folder, name);
}
