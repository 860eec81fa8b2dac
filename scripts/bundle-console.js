// Bundles wecode-tui: imported file by file, Ink alone takes most of a second to load.
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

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

const patchInk = {
  name: 'patch-ink',
  setup(bundler) {
    const unused = new Set(Object.keys(PATCHES));
    bundler.onLoad({ filter: /ink\/build\/devtools\.js$/ }, () => ({ contents: '' }));
    bundler.onLoad({ filter: new RegExp(`node_modules/(${[...unused].join('|')})$`) }, ({ path }) => {
      const file = path.split('node_modules/').at(-1);
      const [before, after] = PATCHES[file];
      const source = readFileSync(path, 'utf8');
      if (source.includes(before)) unused.delete(file);
      return { contents: source.replace(before, after) };
    });
    bundler.onEnd(() => ({ errors: [...unused].map((file) => ({ text: `The patch no longer fits ${file}` })) }));
  },
};

/** The licences of the bundled packages, which ask to be shipped with every copy. */
function noticesOf(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []));
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license } = JSON.parse(readFileSync(`${folder}/package.json`, 'utf8'));
    const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
    return `${name} ${version} (${license})\n\n${file ? readFileSync(`${folder}/${file}`, 'utf8').trim() : ''}`;
  });
  return `wecode-tui is bundled with these packages.\n\n${notices.join(`\n\n${'-'.repeat(80)}\n\n`)}\n`;
}

export async function bundleConsole(entryPoints = ['tui/main.ts'], outdir = 'dist/tui') {
  rmSync(outdir, { recursive: true, force: true });
  const { metafile } = await build({
    metafile: true,
    entryPoints,
    outdir,
    bundle: true,
    splitting: true,
    minify: true,
    format: 'esm',
    platform: 'node',
    target: 'node20.19',
    define: { 'process.env.NODE_ENV': '"production"', 'process.env.DEV': '"false"' },
    banner: {
      js: "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);",
    },
    plugins: [patchInk],
    logLevel: 'warning',
  });
  writeFileSync(`${outdir}/NOTICES.txt`, noticesOf(Object.keys(metafile.inputs)));
}
