// Copies the packages that cannot be bundled into dist/node_modules, so that installing us downloads and runs nothing.
import { copyFileSync, existsSync, linkSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** They have native code, or load their own files by path. The MariaDB driver is under the LGPL, and must stay replaceable. */
export const COPIED = ['@node-rs/bcrypt', 'libsql', 'mariadb', 'tsx'];

const OTHER_LIBC = process.report.getReport().header.glibcVersionRuntime ? /-musl$/ : /-gnu$/;
/** esbuild's installer makes its command a second link to its binary, which npm cannot pack. */
const UNUSED = /\.map$|\.d\.[cm]?ts$|^node_modules\/esbuild\/bin\//;

function addWithDependencies(name, names) {
  const manifest = join('node_modules', name, 'package.json');
  if (names.has(name) || name.startsWith('@types/') || OTHER_LIBC.test(name) || !existsSync(manifest)) return;
  names.add(name);
  const { dependencies, optionalDependencies } = JSON.parse(readFileSync(manifest, 'utf8'));
  for (const needed of Object.keys({ ...dependencies, ...optionalDependencies })) addWithDependencies(needed, names);
}

/** With a link, a test loads SQLite once. Two copies in a process would release each other's locks. */
function linkOrCopy(from, to) {
  try {
    linkSync(from, to);
  } catch {
    copyFileSync(from, to);
  }
}

export function copyPackages() {
  const names = new Set();
  for (const name of COPIED) addWithDependencies(name, names);
  for (const folder of [...names].map((name) => join('node_modules', name))) {
    const paths = readdirSync(folder, { recursive: true }).map((name) => join(folder, name));
    for (const path of paths.filter((each) => !UNUSED.test(each) && statSync(each).isFile())) {
      mkdirSync(dirname(join('dist', path)), { recursive: true });
      linkOrCopy(path, join('dist', path));
    }
  }
}
