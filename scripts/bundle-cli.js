// Bundles `wecode` by itself, so that a command starts from one file. Most commands do less work than loading takes.
import { builtinModules } from 'node:module';
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { bundleInto, dropUnused, keepModuleUrls, optionsFor } from './bundle.js';
import { patchPackages } from './patches.js';

const MAIN = 'src/cli/main.ts';
const COMMANDS = 'src/cli/commands.ts';

const PATCHES = {
  // yargs lays out a command's help each time that it runs the command. We ask for help with a parser that runs nothing.
  'yargs/build/lib/command.js': ['yargs.getInternalMethods().getUsageInstance().cacheHelpMessage();', ''],
};

/** Node's modules load when one of their members is first used. A command on a local socket needs no TLS, for example. */
const lazyBuiltins = {
  name: 'lazy-builtins',
  setup(bundler) {
    const filter = new RegExp(`^(node:)?(${builtinModules.join('|')})$`);
    bundler.onResolve({ filter }, ({ path }) => ({ path: path.replace('node:', ''), namespace: 'builtin' }));
    bundler.onLoad({ filter: /./, namespace: 'builtin' }, ({ path }) => {
      const module = `process.getBuiltinModule('${path}')`;
      // esbuild copies a module's own members as it imports it, but keeps its prototype.
      const lazy = `let loaded; module.exports = Object.create(new Proxy({}, { get: (_, name) => name === '__esModule' ? undefined : (loaded ??= ${module})[name] }))`;
      // This module is itself a class.
      return { contents: path === 'events' ? `module.exports = ${module}` : lazy };
    });
  },
};

/** Loading string-width sets up Unicode tables, which ASCII text does not need. */
const lazyStringWidth = {
  name: 'lazy-string-width',
  setup(bundler) {
    bundler.onResolve({ filter: /^string-width$/, namespace: 'file' }, ({ resolveDir }) => ({
      path: resolveDir,
      namespace: 'string-width',
    }));
    bundler.onLoad({ filter: /./, namespace: 'string-width' }, ({ path }) => ({
      resolveDir: path,
      contents: `export default (text, options) =>
        typeof text === 'string' && /^[ -~]*$/.test(text) ? text.length : require('string-width').default(text, options);`,
    }));
  },
};

/** Returns the files that went in. */
export async function bundleCli() {
  const optionsWith = (edit) => ({
    ...optionsFor([MAIN], 'src/cli/chunks'),
    plugins: [dropUnused, lazyBuiltins, lazyStringWidth, patchPackages(PATCHES), keepModuleUrls(edit)],
  });
  // esbuild makes a chunk for each set of importers. If every lazily loaded module imports all commands, those stay in one.
  const { metafile } = await build(optionsWith());
  const entries = Object.values(metafile.outputs).flatMap(({ entryPoint }) => (entryPoint ? resolve(entryPoint) : []));
  const importCommands = `\nimport ${JSON.stringify(resolve(COMMANDS))};`;
  return bundleInto(optionsWith((text, path) => (entries.includes(path) ? text + importCommands : text)));
}
