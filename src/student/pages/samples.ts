import type { MyProblem } from '../../control/api/students.ts';
import { bySample } from '../../control/sample-files.ts';
import { toCleanBytes } from '../../support/text.ts';
import { type Content, type Html, html } from '../html.ts';
import { preformatted } from '../layout.ts';
import { filePath } from '../paths.ts';
import { labelled } from './sample-run.ts';

type File = MyProblem['samples'][number];

const LONGEST_SHOWN = 4000;

function sampleFile(label: string, { name, content }: File, path: string): Html {
  const link = html`<a href="${filePath(path, name)}" aria-label="Download ${name}">Download</a>`;
  if (content === null) return labelled(html`${label} ${link}`, html`<p class="quiet">Too large to show here.</p>`);
  const text = toCleanBytes(Buffer.from(content, 'base64')).toString().replace(/\n$/, '');
  const shown = text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}\n… (download it for the rest)` : text;
  return labelled(html`${label} ${link}`, !text.includes('\0') && preformatted(shown));
}

export function samplesSection({ samples }: MyProblem, path: string): Content {
  return bySample(samples).map(
    ({ name, input, answer, others }) => html`<h2>Sample ${name}</h2>
<div class="pair">${input && sampleFile('Input', input, path)}${answer && sampleFile('Answer', answer, path)}</div>
${others.map((file) => sampleFile(file.name, file, path))}`,
  );
}
