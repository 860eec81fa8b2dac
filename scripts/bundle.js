// Bundles the daemon and the library. Loading our modules file by file would take a third of a daemon's start.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, relative } from 'node:path';
import { build } from 'esbuild';
import { COPIED } from './copy-packages.js';
import { dropUnused, lazyStringWidth, mariadbInOneFile } from './plugins.js';

/** The files that are started or imported by their path. They share chunks, so each class exists once in a process. */
const ENTRY_POINTS = [
  'daemon/main.ts',
  'daemon/in-process.ts',
  'daemon/worker.ts',
  'daemon/job-worker.ts',
  'src/index.ts',
  'src/testing.ts',
  'src/client.ts',
  'src/demo/main.ts',
  'src/pool/reaper.ts',
  'src/db/sqlite-thread-main.ts',
  'src/support/files/relay.ts',
  'src/support/files/file-server.ts',
  'src/config/library-hook.ts',
  'src/config/source-hook.ts',
  'src/course/backup/backup-job.ts',
  'src/control/weekly-report.ts',
  'src/control/compare-job.ts',
  'src/reports/mail-report.ts',
  'src/student/statement/render-thread.ts',
];

export const FOR_NODE = {
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  metafile: true,
  // For the packages that are written in CommonJS.
  banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
  logLevel: 'warning',
};

/** Stands for the way from an output file up to dist/, which is known only after bundling. */
const TO_DIST = '__TO_DIST__';

/**
 * Modules find their files by import.meta.url, so each keeps the URL that it would have unbundled. No file is there.
 * `edit` may change a module's text.
 */
const keepModuleUrls = (edit = (text) => text) => ({
  name: 'keep-module-urls',
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const url = `new URL('${TO_DIST}/${relative('.', path).replace(/ts$/, 'js')}', import.meta.url).href`;
      return { loader: 'ts', contents: edit(readFileSync(path, 'utf8').replaceAll('import.meta.url', url), path) };
    });
  },
});

export function optionsFor(entryPoints, chunksFolder, plugins, edit) {
  return {
    ...FOR_NODE,
    entryPoints,
    outbase: '.',
    outdir: 'dist',
    chunkNames: `${chunksFolder}/[name]-[hash]`,
    external: ['wecode-queue', ...COPIED],
    // A job is stored under the name of its class.
    keepNames: true,
    plugins: [keepModuleUrls(edit), dropUnused, lazyStringWidth, mariadbInOneFile, ...plugins],
    write: false,
  };
}

/** Returns the files that went in. */
export async function bundleInto(options) {
  const { outputFiles, metafile } = await build(options);
  for (const { path, text } of outputFiles) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text.replaceAll(TO_DIST, relative(dirname(path), 'dist')));
  }
  return Object.keys(metafile.inputs);
}

export const bundle = (precompiled) => bundleInto(optionsFor(ENTRY_POINTS, 'chunks', [precompiled]));
