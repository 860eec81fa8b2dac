import { type PluginOptions, unifiedLatexToHast } from '@unified-latex/unified-latex-to-hast';
import { getParser } from '@unified-latex/unified-latex-util-parse';
import type { Root } from 'hast';
import { toHtml } from 'hast-util-to-html';
import { unified } from 'unified';

type Replacement = NonNullable<PluginOptions['macroReplacements']>[string];

/** An argument in braces, which may hold more of them, two deep. */
const ARGUMENT = String.raw`\s*\{((?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*)\}`;
const CONSTANT = new RegExp(String.raw`\\(?:re)?newcommand\s*\{?(\\[a-zA-Z]+)\}?${ARGUMENT}`, 'g');

/** The commands of problemtools, and others that unified-latex gets wrong, as LaTeX that it knows. */
const REWRITTEN: [RegExp, string][] = [
  [new RegExp(String.raw`\\illustration${ARGUMENT.repeat(3)}`, 'g'), '\n\n\\includegraphics{$2}\n\n\\emph{$3}\n\n'],
  [new RegExp(String.raw`\\caption${ARGUMENT}`, 'g'), '\n\n\\emph{$1}\n\n'],
  [new RegExp(String.raw`\\footnote${ARGUMENT}`, 'g'), ' ($1)'],
  [/\\begin\{(Input|Output|Interaction)\}/g, '\\section*{$1}'],
  [/\\end\{(Input|Output|Interaction)\}|\\(hline|toprule|midrule|bottomrule)\b/g, ''],
  [/\\begin\{tikzpicture\}.*?\\end\{tikzpicture\}/gs, '\\emph{(A drawing that cannot be shown here)}'],
  [/\\(La)?TeX\b/g, '$1TeX'],
  [/(?<!\\)(\\[%&$#_{}]) /g, '$1{} '],
];

const UNPRINTED =
  /^(problemname|label|set(length|counter)|(re)?newcommand|usepackage|documentclass|centering|(no)?indent|[hv]fill|(small|med|big)skip|(new|clear)page|pagebreak|nextsample|remainingsamples|(tiny|small|footnotesize|normalsize|[lL]arge))$/;

/** For a command that unified-latex does not know. It may stand for a limit, so it must not vanish. */
const asWritten: Replacement = ({ content: name, args = [] }) => {
  if (UNPRINTED.test(name)) return { type: 'string', content: '' };
  return args.length > 0
    ? { type: 'group', content: args.at(-1)?.content ?? [] }
    : { type: 'string', content: `\\${name} ` };
};

function withConstantsSpelledOut(text: string): string {
  const constants = new Map([...text.matchAll(CONSTANT)].map(([, name, value]) => [name, `{${value}}`]));
  return text.replace(CONSTANT, '').replace(/\\[a-zA-Z]+/g, (name) => constants.get(name) ?? name);
}

export function latexToHtml(text: string): string {
  const usual = REWRITTEN.reduce(
    (latex, [command, meaning]) => latex.replace(command, meaning),
    withConstantsSpelledOut(text),
  );
  const parser = getParser({ macros: { problemname: { signature: 'm' } } });
  const convert = (options: PluginOptions): string =>
    toHtml(unified().use(unifiedLatexToHast, options).runSync(parser.parse(usual)) as unknown as Root);
  const unknown = convert({}).match(/(?<=class="macro macro-)\w+/g) ?? [];
  return convert({ macroReplacements: Object.fromEntries(unknown.map((name) => [name, asWritten])) });
}
