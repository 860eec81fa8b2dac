// esbuild plugins that make our commands load less.
import { readFileSync } from 'node:fs';
import { builtinModules } from 'node:module';

/** `patches` gives [text, replacement] by a file's path in node_modules. One that no longer fits fails. */
export function patchPackages(patches) {
  return {
    name: 'patch-packages',
    setup(bundler) {
      const unused = new Set(Object.keys(patches));
      bundler.onLoad({ filter: new RegExp(`node_modules/(${[...unused].join('|')})$`) }, ({ path }) => {
        const file = path.split('node_modules/').at(-1);
        const [before, after] = patches[file];
        const source = readFileSync(path, 'utf8');
        if (source.includes(before)) unused.delete(file);
        return { contents: source.replace(before, after) };
      });
      bundler.onEnd(() => ({ errors: [...unused].map((file) => ({ text: `The patch no longer fits ${file}` })) }));
    },
  };
}

const UNUSED = [
  'zod/v4/locales/index',
  'sequelize/lib/dialects/(db2|mssql|oracle|postgres|snowflake)/index',
  'sequelize/lib/dialects/postgres/hstore',
  'ink/build/devtools',
  // It has an import(), for which tsx would rewrite the whole chunk, with more memory than a job may use.
  'bullmq/dist/cjs/classes/child-processor',
];

/** Leaves out what we never call, such as translations, other databases and development tools. */
export const dropUnused = {
  name: 'drop-unused',
  setup(bundler) {
    bundler.onLoad({ filter: new RegExp(`/(${UNUSED.join('|')})\\.js$`) }, () => ({ contents: '' }));
  },
};

/** The driver has a CommonJS build in one file, which loads three times as fast. */
export const mariadbInOneFile = {
  name: 'mariadb-in-one-file',
  setup(bundler) {
    bundler.onResolve({ filter: /^mariadb$/, namespace: 'file' }, ({ path }) => ({ path, namespace: 'required' }));
    bundler.onLoad({ filter: /./, namespace: 'required' }, () => ({ contents: "module.exports = require('mariadb')" }));
  },
};

/** Loading string-width sets up Unicode tables, which ASCII text does not need. */
export const lazyStringWidth = {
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

/** Node's modules load when one of their members is first used. A command on a local socket needs no TLS, for example. */
export const lazyBuiltins = {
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
