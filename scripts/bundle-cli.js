// Bundles `wecode` by itself, so that a command starts from one file. Most commands do less work than loading takes.
import { resolve } from 'node:path';
import { build } from 'esbuild';
import { bundleInto, optionsFor } from './bundle.js';
import { lazyBuiltins, patchPackages } from './plugins.js';

const MAIN = 'src/cli/main.ts';
const COMMANDS = 'src/cli/commands.ts';

const PATCHES = {
  // yargs lays out a command's help each time that it runs the command. We ask for help with a parser that runs nothing.
  'yargs/build/lib/command.js': ['yargs.getInternalMethods().getUsageInstance().cacheHelpMessage();', ''],
};

/** Returns the files that went in. */
export async function bundleCli() {
  const optionsWith = (edit) => {
    const usual = optionsFor([MAIN], 'src/cli/chunks', edit);
    return { ...usual, plugins: [...usual.plugins, lazyBuiltins, patchPackages(PATCHES)] };
  };
  // esbuild makes a chunk for each set of importers. If every lazily loaded module imports all commands, those stay in one.
  const { metafile } = await build(optionsWith());
  const entries = Object.values(metafile.outputs).flatMap(({ entryPoint }) => (entryPoint ? resolve(entryPoint) : []));
  const importCommands = `\nimport ${JSON.stringify(resolve(COMMANDS))};`;
  return bundleInto(optionsWith((text, path) => (entries.includes(path) ? text + importCommands : text)));
}
