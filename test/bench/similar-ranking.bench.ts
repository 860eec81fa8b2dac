// How copies rank among independent solutions, for us and for Dolos with its default settings.
//
// DOLOS names a folder in which `npm install @dodona/dolos-lib` was run. Dolos has no parser for Pascal and refuses
// such files, so it compares them in its `char` language. It gets a template as its `--ignore` file.
//
// LABELLED_SET may name a folder with one more set, which holds a folder for each problem, and in it:
//   NAME.java                an independent solution (no dot in NAME; the extension is the language)
//   NAME.STEP.java           a copy of NAME, where STEP is a number from 1
//   NAME.STEP.ANYTHING.java  more such copies
//   template.java            what all were given, if anything
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { comparePrograms } from '../../src/similarity/compare.ts';
import { type Program, STRONG, type Template } from '../../src/similarity/findings.ts';
import { classAt, type LabelledProblem, readCorpus, readLabelledSet } from '../similarity/corpus.ts';
import { averagePrecision, byLabel, copiesOnTop, type Listed, mean, type Similarities } from '../similarity/ranking.ts';
import { report } from './measure.ts';

const entry = join(resolve(process.env.DOLOS ?? ''), 'node_modules/@dodona/dolos-lib/dist/index.js');
if (!process.env.DOLOS || !existsSync(entry)) {
  throw new Error('Run `npm install @dodona/dolos-lib` in a folder outside the repository, and name it in DOLOS.');
}
const { Dolos, File } = await import(pathToFileURL(entry).href);

interface DolosPair {
  leftFile: { path: string };
  rightFile: { path: string };
  similarity: number;
}

async function listedByDolos(programs: Program[], [template]: Template[]): Promise<Listed> {
  const dolos = new Dolos(programs[0]?.language === 'pas' ? { language: 'char' } : {});
  const files = programs.map(({ id, language, text }) => new File(`${id}.${language}`, text));
  const ignored = template && new File(`template.${template.language}`, template.text);
  const analysis = await dolos.analyze(files, undefined, ignored);
  // It warns when it leaves files out, which would count against it.
  expect(analysis.warnings).toEqual([]);
  return analysis.allPairs().map(({ leftFile, rightFile, similarity }: DolosPair) => ({
    submissions: [Number.parseInt(leftFile.path, 10), Number.parseInt(rightFile.path, 10)],
    similarity,
  }));
}

interface RankedClass {
  problem: string;
  step: number;
  ours: Similarities;
  dolos: Similarities;
}

async function rankClasses(problems: LabelledProblem[]) {
  const classes: RankedClass[] = [];
  for (const problem of problems) {
    for (const step of new Set(problem.programs.map((program) => program.step))) {
      if (step === 0) continue;
      const programs = classAt(problem, step);
      // The engine must not see the labels.
      const plain = programs.map(({ id, student, language, text }) => ({ id, student, language, text }));
      const ours = byLabel(programs, (await comparePrograms(plain, problem.templates)).pairs);
      const dolos = byLabel(programs, await listedByDolos(plain, problem.templates));
      classes.push({ problem: problem.name, step, ours, dolos });
    }
  }
  return classes;
}

const precisionOf = (classes: RankedClass[], tool: 'ours' | 'dolos') =>
  mean(classes.map((ranked) => averagePrecision(ranked[tool])));

function rowOf(classes: RankedClass[]) {
  const copies = classes.flatMap(({ ours }) => ours.copies);
  const independent = classes.flatMap(({ ours }) => ours.independent);
  const onTop = (tool: 'ours' | 'dolos') =>
    `${classes.reduce((sum, ranked) => sum + copiesOnTop(ranked[tool]), 0)}/${copies.length}`;
  const strong = (all: number[]) => {
    const count = all.filter((similarity) => similarity >= STRONG).length;
    return `${count}/${all.length} ${((100 * count) / all.length).toFixed(1)}%`;
  };
  const precisions = [precisionOf(classes, 'ours').toFixed(3), precisionOf(classes, 'dolos').toFixed(3)];
  return [...precisions, onTop('ours'), onTop('dolos'), strong(copies), strong(independent)];
}

function printRow(name: string, cells: string[]) {
  console.log(name.padEnd(18) + cells.map((cell, at) => cell.padStart(at < 4 ? 10 : 20)).join(''));
}

const sets: [string, LabelledProblem[]][] = [
  ['model-written, for tuning', readCorpus('tuning')],
  ['model-written, held back', readCorpus('held-back')],
];
if (process.env.LABELLED_SET) sets.push(['LABELLED_SET', readLabelledSet(process.env.LABELLED_SET)]);

test.for(sets)('how copies rank: %s', async ([name, problems]) => {
  const classes = await rankClasses(problems);
  expect(classes).not.toEqual([]);
  console.log(`\n${name}`);
  printRow('', ['precision', 'Dolos', 'on top', 'Dolos', 'strong copies', 'strong independent']);
  for (const step of [...new Set(classes.map((ranked) => ranked.step))].sort((a, b) => a - b)) {
    printRow(`step ${step}`, rowOf(classes.filter((ranked) => ranked.step === step)));
  }
  for (const problem of problems) {
    printRow(problem.name, rowOf(classes.filter((ranked) => ranked.problem === problem.name)));
  }
  printRow('all', rowOf(classes));
  const lead = precisionOf(classes, 'ours') - precisionOf(classes, 'dolos');
  report("mean average precision above Dolos's", lead, '', { least: 0 });
});
