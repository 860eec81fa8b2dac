// Compiling the larger packages would take most of every start. So each is bundled by itself, and stored in dist/packages/
// with the code that V8 has compiled for it. Node 20 has no such cache of its own.
import { mkdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { dropUnused, lazyBuiltins, lazyStringWidth, patchPackages } from './plugins.js';

const FOLDER = 'dist/packages';

const YARGS_PATCHES = {
  // yargs lays out a command's help each time that it runs the command. We ask for help with a parser that runs nothing.
  'yargs/build/lib/command.js': ['yargs.getInternalMethods().getUsageInstance().cacheHelpMessage();', ''],
  // It looks for a package.json to guess the version, which we give it.
  'yargs/build/lib/yargs-factory.js': ['yargs.version();', ''],
};

/** V8 compiles a function when it is first called, so `warmUp` calls those that a start needs. */
const PACKAGES = {
  pino: { warmUp: ({ pino }) => pino({ base: null }, { write() {} }).info('') },
  sequelize: { warmUp: ({ Sequelize }) => new Sequelize({ dialect: 'mariadb', dialectModule: {} }) },
  ws: { plugins: [lazyBuiltins] },
  yargs: {
    plugins: [lazyBuiltins, lazyStringWidth, patchPackages(YARGS_PATCHES)],
    warmUp: ({ default: yargs }) =>
      yargs(['a', '--b=c'])
        .scriptName('x')
        .version('0')
        .alias('help', 'h')
        .locale('en')
        .strict()
        .middleware(() => {})
        .command('a [n]', '', { b: { type: 'string', requiresArg: true } }, async () => {})
        .completion()
        .demandCommand(1)
        .parse(),
  },
  zod: {
    warmUp: ({ z }) =>
      z
        .object({ a: z.string().min(1).optional(), b: z.number().int().default(1), c: z.array(z.enum(['d'])) })
        .parse({ c: [] }),
  },
};

async function precompile(name, { plugins = [], warmUp }) {
  const { outputFiles, metafile } = await build({
    stdin: { contents: `export * as all from '${name}';`, resolveDir: '.' },
    bundle: true,
    format: 'cjs',
    platform: 'node',
    target: 'node20.19',
    // Sequelize tells some things apart by the names of their classes.
    keepNames: true,
    banner: { js: '(function (require, moduleUrl) { const module = {};' },
    footer: { js: 'return module.exports.all; })' },
    supported: { 'dynamic-import': false },
    define: {
      'import.meta.url': 'moduleUrl',
      // Otherwise ws looks for optional native modules in every folder above.
      'process.env.WS_NO_BUFFER_UTIL': 'true',
      'process.env.WS_NO_UTF_8_VALIDATE': 'true',
    },
    plugins: [dropUnused, ...plugins],
    logLevel: 'warning',
    metafile: true,
    write: false,
  });
  const [{ text }] = outputFiles;
  const url = pathToFileURL(`${FOLDER}/${name}.js`);
  const script = new Script(text);
  const exported = script.runInThisContext()(createRequire(url), url.href);
  await warmUp?.(exported);
  writeFileSync(url, text);
  writeFileSync(`${FOLDER}/${name}.cache`, script.createCachedData());
  return { exportNames: Object.keys(exported), inputs: Object.keys(metafile.inputs) };
}

/** The module that stands for a package in our own bundles. */
function standIn(name, exportNames) {
  return [
    `import { loadPrecompiled } from ${JSON.stringify(resolve('src/support/precompiled.ts'))};`,
    `const all = loadPrecompiled('${name}');`,
    // Marked as pure, so that what we do not import is left out.
    'const get = (name) => all[name];',
    ...exportNames.map((each, at) => `const e${at} = /* @__PURE__ */ get('${each}'); export { e${at} as '${each}' };`),
  ].join('\n');
}

/** Returns the files that went in, and the esbuild plugin with which our bundles use the result. */
export async function precompilePackages() {
  mkdirSync(FOLDER, { recursive: true });
  const built = new Map(
    await Promise.all(Object.entries(PACKAGES).map(async ([name, how]) => [name, await precompile(name, how)])),
  );
  const plugin = {
    name: 'precompiled',
    setup(bundler) {
      const filter = new RegExp(`^(${[...built.keys()].join('|')})$`);
      bundler.onResolve({ filter }, ({ path }) => ({ path, namespace: 'precompiled' }));
      bundler.onLoad({ filter, namespace: 'precompiled' }, ({ path }) => ({
        contents: standIn(path, built.get(path).exportNames),
        resolveDir: '.',
      }));
    },
  };
  return { plugin, inputs: [...built.values()].flatMap(({ inputs }) => inputs) };
}
