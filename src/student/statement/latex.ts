import { convertToHtml } from '@unified-latex/unified-latex-to-hast';
import { getParser } from '@unified-latex/unified-latex-util-parse';

/** The commands of problemtools, and others that unified-latex leaves alone, as LaTeX that it knows. */
const REWRITTEN: [RegExp, string][] = [
  [/\\illustration\s*\{[^{}]*\}\s*\{([^{}]*)\}/g, '\n\n\\includegraphics{$1}\n\n\\caption'],
  [/\\begin\{(Input|Output|Interaction)\}/g, '\\section*{$1}'],
  [/\\end\{(Input|Output|Interaction)\}|\\(hline|toprule|midrule|bottomrule)\b/g, ''],
  [/\\(La)?TeX\b/g, '$1TeX'],
  [/\\footnote\b/g, ' \\caption'],
];
const UNPRINTED = ['problemname', 'label', 'setlength', 'setcounter', 'usepackage', 'documentclass'];

export function latexToHtml(text: string): string {
  const usual = REWRITTEN.reduce((so, [command, meaning]) => so.replace(command, meaning), text);
  const tree = getParser({ macros: { problemname: { signature: 'm' } } }).parse(usual);
  const nothing = (): { type: 'string'; content: string } => ({ type: 'string', content: '' });
  return convertToHtml(tree, { macroReplacements: Object.fromEntries(UNPRINTED.map((name) => [name, nothing])) });
}
