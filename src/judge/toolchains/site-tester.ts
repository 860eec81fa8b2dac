import { join } from 'node:path';
import { codeOf } from '../../support/errors.ts';
import { readFileSync } from '../../support/files/guarded.ts';
import { toCleanBytes } from '../../support/text.ts';

/** What a site's own scripts say about how it compiles. */
interface SiteTester {
  /** By the language's extension. */
  images: Map<string, string>;
  compileScript: string;
}

const WECODE_IMAGES = {
  c: 'gcc:14',
  cpp: 'gcc:14',
  java: 'openjdk:8',
  py3: 'python:3',
  py2: 'python:2',
  numpy: 'truongan/wecodejudge:numpy',
  js: 'node:20',
  pas: 'nacyot/pascal-fp_compiler:apt',
};

/** As `docker images` shows it: `docker.io/library/gcc:14` is `gcc:14`. */
export function shortImageName(name: string): string {
  const short = name.replace(/^((index\.)?docker\.io|localhost)\//, '').replace(/^library\//, '');
  return /:[^/]*$/.test(short) ? short : `${short}:latest`;
}

function readScript(testerPath: string | undefined, name: string): string {
  try {
    return testerPath === undefined ? '' : toCleanBytes(readFileSync(join(testerPath, name))).toString();
  } catch (error) {
    if (['ENOENT', 'ENOTDIR', 'EACCES'].includes(String(codeOf(error)))) return '';
    throw error;
  }
}

/** Whatever the site's scripts do not name is taken from current Wecode. */
export function readSiteTester(testerPath: string | undefined): SiteTester {
  const compileScript = readScript(testerPath, 'compile_c.sh');
  // Older sites name the image where they use it.
  const gcc = /^[^#\n]*\s(gcc:[\w.-]+)\s/m.exec(compileScript)?.[1];
  const images = new Map(Object.entries({ ...WECODE_IMAGES, ...(gcc && { c: gcc, cpp: gcc }) }));
  const table = /^[ \t]*languages_to_docker\[["']?(\w+)["']?\]=["']?(\w[\w./:@-]*)/gm;
  for (const [, extension = '', image = ''] of readScript(testerPath, 'tester.sh').matchAll(table))
    images.set(extension, shortImageName(image));
  return { images, compileScript };
}
