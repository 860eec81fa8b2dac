import type { MyProblem } from '../../control/api/students.ts';
import { groupBy } from '../../support/group-by.ts';
import { toCleanBytes } from '../../support/text.ts';
import { type Content, type Html, html } from '../html.ts';
import { preformatted } from '../layout.ts';
import { filePath } from '../paths.ts';
import { labelled } from './sample-run.ts';

type File = MyProblem['samples'][number];

const LONGEST_SHOWN = 4000;
/** By a file's ending, in the order in which they are shown. */
const LABELS: Record<string, string> = { in: 'Input', ans: 'Answer', interaction: 'Interaction' };
const ENDING = /\.((?:in|ans)\.download|[^.]*)$/;

const endingOf = ({ name }: File): string => ENDING.exec(name)?.[1] ?? '';
const rankOf = (file: File): number => [...Object.keys(LABELS), endingOf(file)].indexOf(endingOf(file));

function sampleFile(file: File, path: string): Html {
  const { name, content } = file;
  const label = LABELS[endingOf(file)] ?? name;
  if (content === null)
    return labelled(label, html`<p class="quiet">Too large to send. Ask your instructor for it.</p>`);
  const text = toCleanBytes(Buffer.from(content, 'base64')).toString().replace(/\n$/, '');
  const shown = text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}\n… (download it for the rest)` : text;
  const link = html`<a href="${filePath(path, name)}" aria-label="Download ${name}">Download</a>`;
  return labelled(html`${label} ${link}`, !text.includes('\0') && preformatted(shown));
}

export function samplesSection({ samples }: MyProblem, path: string): Content {
  return groupBy(samples, ({ name }) => name.replace(ENDING, '')).map(([name, files]) => {
    const shown = files.sort((a, b) => rankOf(a) - rankOf(b)).map((file) => sampleFile(file, path));
    return html`<h2>Sample ${name}</h2><div class="pair">${shown}</div>`;
  });
}
