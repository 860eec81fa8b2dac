import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Program, Template } from '../../src/similarity/findings.ts';

export interface LabelledProgram extends Program {
  name: string;
  /** The name of the independent solution that it is, or was copied from. */
  origin: string;
  /** How far it is disguised. 0 for an independent solution. */
  step: number;
}

export interface LabelledProblem {
  name: string;
  programs: LabelledProgram[];
  templates: Template[];
}

const FIXTURES = fileURLToPath(new URL('../fixtures/similar', import.meta.url));

function labelled(name: string, sources: (Template & { name: string })[]): LabelledProblem {
  const programs = sources
    .filter((source) => source.name !== 'template')
    .map((source, at) => {
      const [origin = '', step = '0'] = source.name.split('.');
      return { ...source, id: at + 1, student: at + 1, origin, step: Number(step) };
    });
  for (const program of programs) {
    if (!Number.isInteger(program.step) || !programs.some((other) => other.name === program.origin)) {
      throw new Error(`${name}: ${program.name} is not named ORIGINAL.STEP after another program`);
    }
  }
  return { name, programs, templates: sources.filter((source) => source.name === 'template') };
}

/** The model-written problems, which test/fixtures/similar/README.md describes. */
export function readCorpus(part: 'tuning' | 'held-back'): LabelledProblem[] {
  return namesIn(join(FIXTURES, part)).map((file) => {
    const [name = '', language = ''] = file.split('.');
    const sections = readFileSync(join(FIXTURES, part, file), 'utf8').split(/^=== /m);
    const sources = sections.slice(1).map((section) => {
      const end = section.indexOf('\n');
      return { name: section.slice(0, end), language, text: section.slice(end + 1) };
    });
    return labelled(name, sources);
  });
}

/** A folder for each problem, with a file NAME.LANGUAGE for each program. */
export function readLabelledSet(folder: string): LabelledProblem[] {
  return namesIn(folder).map((problem) => {
    const sources = namesIn(join(folder, problem)).map((file) => {
      const dot = file.lastIndexOf('.');
      const text = readFileSync(join(folder, problem, file), 'utf8');
      return { name: file.slice(0, dot), language: file.slice(dot + 1), text };
    });
    return labelled(problem, sources);
  });
}

/** The independent solutions, and the copies of one step. */
export function classAt(problem: LabelledProblem, step: number) {
  return problem.programs.filter((program) => program.step === 0 || program.step === step);
}

function namesIn(folder: string) {
  return readdirSync(folder).sort();
}
