import { readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { UserError } from '../../support/errors.ts';
import { isInteractive, isLegacy, type PackageMetadata } from './icpc-metadata.ts';
import { isFolder, namesIn } from './package-files.ts';

const SOURCE = /\.(c|cc|cpp|cxx|c\+\+|C|py[23]?|java|kt|rs|go|hs|js|pas|sh)$/;
const SCRIPTS = ['build', 'run'];

/** The folder whose files are the program. Undefined if `folder` has none. */
function programIn(folder: string, holdsOne: boolean): string | undefined {
  const names = namesIn(folder);
  const files = names.filter((name) => SOURCE.test(name) || SCRIPTS.includes(name));
  if (holdsOne && files.length > 0) return folder;
  const programs = names.filter((name) => isFolder(join(folder, name)) || SOURCE.test(name));
  if (programs.length > 1)
    throw new UserError(`Several output validators (${programs.join(', ')}) are not supported; keep one`);
  if (names.length === 0) return undefined;
  const only = join(folder, programs[0] ?? '');
  return isFolder(only) ? only : folder;
}

function refuseUnsupported(root: string, validator: string): void {
  for (const name of namesIn(validator)) {
    const path = join(validator, name);
    if (SCRIPTS.includes(name) && !isFolder(path))
      throw new UserError(
        `A validator's own ${name} script (${relative(root, path)}) is not supported; if it only compiles or starts the sources, remove it`,
      );
    if (name.endsWith('.py') && /^#!.*python2/.test(readFileSync(path, 'latin1')))
      throw new UserError(`A validator in Python 2 (${relative(root, path)}) is not supported; port it to Python 3`);
  }
}

/** The folder of the package's output validator. Undefined if it uses the default validator. */
export function findValidator(root: string, metadata: PackageMetadata): string | undefined {
  const validator =
    programIn(join(root, 'output_validator'), true) ?? programIn(join(root, 'output_validators'), false);
  const isAskedFor = isInteractive(metadata) || metadata.validation.includes('custom');
  if (!validator && isAskedFor)
    throw new UserError('problem.yaml asks for a custom or interactive validator, but the package has none; add it');
  if (!validator) return undefined;
  if (isLegacy(metadata) && !isAskedFor)
    throw new UserError(
      `${relative(root, validator)} would not be used; add "validation: custom" to problem.yaml, or remove it`,
    );
  refuseUnsupported(root, validator);
  return validator;
}
