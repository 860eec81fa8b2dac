// Bundles `wecode` by itself, so that a command starts from one file. Most commands do less work than loading takes.
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { bundleInto, optionsFor } from './bundle.js';
import { lazyBuiltins } from './plugins.js';

const MAIN = 'src/cli/main.ts';
const COMMANDS = 'src/cli/commands.ts';

/** Commands only read the options of the job that imports it. Its parsers would split their chunk. */
const withoutComparing = {
  name: 'without-comparing',
  setup(bundler) {
    bundler.onResolve({ filter: /\/similarity\/compare\.ts$/ }, () => ({ external: true }));
  },
};

/** Each package that is loaded lazily gets a module of ours before it, which can import the commands. */
const wrapLazyPackages = (addition) => ({
  name: 'wrap-lazy-packages',
  setup(bundler) {
    bundler.onResolve({ filter: /^(html-to-text|nodemailer)$/, namespace: 'file' }, ({ path }) => ({
      path,
      namespace: 'lazy',
    }));
    bundler.onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => ({
      contents: `export * from '${path}';${addition}`,
      resolveDir: '.',
    }));
  },
});

/** Returns the files that went in. */
export async function bundleCli(precompiled) {
  const importCommands = `\nimport ${JSON.stringify(resolve(COMMANDS))};`;
  const plugins = [precompiled, lazyBuiltins, withoutComparing, wrapLazyPackages(importCommands)];
  const optionsWith = (edit) => optionsFor([MAIN], 'src/cli/chunks', plugins, edit);
  // esbuild makes a chunk for each set of importers. If every lazily loaded module imports all commands, those stay in one.
  const { metafile } = await build(optionsWith());
  const entries = Object.values(metafile.outputs).flatMap(({ entryPoint }) => (entryPoint ? resolve(entryPoint) : []));
  return bundleInto(optionsWith((text, path) => (entries.includes(path) ? text + importCommands : text)));
}
