const OTHER_SPELLINGS: Record<string, string> = {
  py: 'py3',
  cc: 'cpp',
  cxx: 'cpp',
  'c++': 'cpp',
  pp: 'pas',
  cjs: 'js',
};

/** Wecode's name for the language of a file like `sum.py`, or of a bare ending. */
export function languageNamedBy(fileName: string): string {
  const ending = (fileName.split('.').at(-1) ?? '').toLowerCase();
  return OTHER_SPELLINGS[ending] ?? ending;
}
