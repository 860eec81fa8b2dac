// Bundles wecode-tui: imported file by file, Ink alone takes most of a second to load.
import { build } from 'esbuild';
import { FOR_NODE } from './bundle.js';
import { dropUnused, patchPackages } from './plugins.js';

// Ink keeps every text that it has ever measured, yet measures and parses each line anew for every frame.
const PATCHES = {
  'ink/build/measure-text.js': ['cache.set(text,', 'if (cache.size > 1000) cache.clear(); cache.set(text,'],
  'ink/build/wrap-text.js': ['cache[cacheKey] = wrappedText;', ''],
  'ink/build/output.js': [
    'caches = new OutputCaches();',
    'static shared; caches = Output.shared = Output.shared?.styledChars.size < 200 ? Output.shared : new OutputCaches();',
  ],
  'string-width/index.js': [
    'export default function stringWidth(',
    `const widths = new Map();
     export default function (text) {
       if (widths.size > 2000) widths.clear();
       return widths.get(text) ?? widths.set(text, stringWidth(text)).get(text);
     }
     function stringWidth(`,
  ],
};

/** Returns the files that went in. */
export async function bundleConsole() {
  const { metafile } = await build({
    ...FOR_NODE,
    entryPoints: ['tui/main.ts'],
    outdir: 'dist/tui',
    minify: true,
    define: { 'process.env.NODE_ENV': '"production"', 'process.env.DEV': '"false"' },
    plugins: [dropUnused, patchPackages(PATCHES)],
  });
  return Object.keys(metafile.inputs);
}
