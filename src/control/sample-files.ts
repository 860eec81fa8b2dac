import { groupBy } from '../support/group-by.ts';
import type { MyProblem } from './api/students.ts';

type File = MyProblem['samples'][number];

export interface SampleFiles {
  name: string;
  input: File | undefined;
  answer: File | undefined;
  /** Like the dialogue of an interactive problem. */
  others: File[];
}

/** Sorts a problem's sample files by the sample that they belong to. */
export function bySample(files: File[]): SampleFiles[] {
  return groupBy(files, ({ name }) => name.replace(/\.[^.]*(\.statement|\.download)?$/, '')).map(([name, own]) => {
    const input = own.find((file) => file.name === `${name}.in`);
    const answer = own.find((file) => file.name === `${name}.ans`);
    return { name, input, answer, others: own.filter((file) => file !== input && file !== answer) };
  });
}
