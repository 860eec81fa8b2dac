import type { LanguageLimits, Version, VersionFile } from '../../src/problems/versions/version.ts';

export const C = { languageId: 1, extension: 'c', timeLimitMs: 1000, memoryLimitKb: 50_000 };
export const CPP = { ...C, languageId: 2, extension: 'cpp' };
export const PYTHON = { ...C, languageId: 4, extension: 'py3' };

export interface Sketch {
  /** Like `1:a>x 2:b`: each test's number, input and answer. */
  tests?: string;
  /** The other files' contents. One that ends in `*` is executable. */
  files?: Record<string, string>;
  limits?: LanguageLimits[];
  diffCommand?: string;
  diffArguments?: string;
}

function filesOfTest(test: string): VersionFile[] {
  const [digits, input = '', answer] = test.split(/[:>]/);
  const number = Number(digits);
  const files: VersionFile[] = [
    { name: `in/input${digits}.txt`, id: input, bytes: 1, test: { number, side: 'input' } },
  ];
  if (answer) files.push({ name: `out/output${digits}.txt`, id: answer, bytes: 1, test: { number, side: 'answer' } });
  return files;
}

/** A problem's version, in which a file's content stands for its digest. */
export function versionOf({ tests = '1:a>x 2:b>y 3:c>z', files = {}, ...settings }: Sketch = {}): Version {
  const others = Object.entries(files).map(
    ([name, content]): VersionFile => ({
      name,
      id: content.replace('*', ''),
      bytes: 1,
      ...(content.endsWith('*') && { isExecutable: true }),
    }),
  );
  return {
    format: 1,
    diffCommand: 'diff',
    diffArguments: '-bB',
    limits: [C, CPP, PYTHON],
    ...settings,
    files: [...tests.split(' ').flatMap(filesOfTest), ...others],
  };
}
