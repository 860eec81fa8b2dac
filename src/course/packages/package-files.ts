import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** The format ignores every other name. Its own table of languages has the ending `.c++`. */
const VALID_NAME = /^\w[\w.-]{0,254}(\.c\+\+)?$/;

export const isFolder = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
export const isValidName = (name: string): boolean => VALID_NAME.test(name);

const allNamesIn = (folder: string): string[] => (isFolder(folder) ? readdirSync(folder).sort() : []);
export const namesIn = (folder: string): string[] => allNamesIn(folder).filter(isValidName);

/** Without hidden files, which nobody means as a part of the package. */
export const ignoredNamesIn = (folder: string): string[] =>
  allNamesIn(folder).filter((name) => !isValidName(name) && !name.startsWith('.'));

/** Finds a YAML file in any letter case, and also as `.yml`: passing over it would change grades in silence. */
export function findYaml(folder: string, stem: string): string | undefined {
  const name = namesIn(folder).findLast((each) => each.toLowerCase().replace(/\.ya?ml$/, '/') === `${stem}/`);
  return name && join(folder, name);
}
