import { readFileSync } from 'node:fs';

/** An esbuild plugin. `patches` gives [text, replacement] by a file's path in node_modules. One that no longer fits fails. */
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
