import { z } from 'zod';
import { LARGEST_TEST_BYTES } from '../../judge/limits.ts';
import { base64, Done, flag, id, Keyed, newName, number, page, text, WINDOW, wholeNumber } from './common.ts';
import { MANAGE_SITE, MANAGE_SITE_OR_TEACH, operation, VIEW_OR_TEACH, wholeSite } from './operation.ts';

const EDIT = { needs: MANAGE_SITE_OR_TEACH, webAppPage: 'Problems', output: Done };
// An upload is found only by the account that began it, so it needs no other rule.
const ADD = { ...EDIT, needs: MANAGE_SITE, allow: wholeSite };

const isInside = (path: string): boolean =>
  !path.includes('\0') && path.split('/').every((each) => !/^\.{0,2}$/.test(each));
const part = z.strictObject({
  name: text.max(255).refine(isInside, 'must be a path inside the problem'),
  content: base64,
  offset: wholeNumber(0, LARGEST_TEST_BYTES).describe('Where this part of a large file begins').optional(),
  executable: flag,
});
const files = z.array(part).max(1000);

const FIELDS = {
  name: newName.optional(),
  timeLimitMs: wholeNumber(1, 3600_000).optional(),
  memoryLimitKb: wholeNumber(1, 2 ** 28).optional(),
  languages: z.array(text).min(1).max(100).optional(),
  diffCommand: text.max(20).optional(),
  diffArguments: text.max(20).optional(),
  upload: text.optional(),
};

export const listProblems = operation('GET /problems', {
  summary: 'Lists the problems',
  needs: VIEW_OR_TEACH,
  input: WINDOW,
  output: page(Keyed.extend({ id: number, name: text })),
  allow: (me) => me.readable(),
});

export const beginUpload = operation('POST /problems/uploads', {
  summary: 'Begins an upload, and returns its `id`. Only the same account can use it',
  ...ADD,
  input: {},
  output: Done.extend({ id: text }),
  statuses: [201],
  audit: () => 'began an upload',
});

export const uploadFiles = operation('PUT /problems/uploads/{upload}/files', {
  summary: 'Adds files to an upload. `content` is base64. Send a large file in parts',
  ...ADD,
  input: { upload: text, files },
  audit: () => "uploaded a problem's files",
});

export const abandonUpload = operation('DELETE /problems/uploads/{upload}', {
  summary: 'Abandons an upload',
  ...ADD,
  input: { upload: text },
  audit: () => 'gave up an upload',
});

export const addProblem = operation('POST /problems', {
  summary: "Adds a problem, made by the caller. With an `upload`, it appears with all the upload's files at once",
  ...ADD,
  input: { ...FIELDS, name: newName },
  output: Done.extend({ id: number }),
  statuses: [201],
  audit: () => 'added a problem',
});

export const updateProblem = operation('PATCH /problems/{problem}', {
  summary: 'Changes a problem. An `upload` replaces all its files',
  ...EDIT,
  input: { problem: id, ...FIELDS },
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem }) => `updated problem ${problem}`,
});

export const writeProblemFiles = operation('PUT /problems/{problem}/files', {
  summary: "Writes into a problem's folder. Each request takes effect by itself",
  ...EDIT,
  input: { problem: id, files },
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem }) => `wrote files of problem ${problem}`,
});

export const previewProblemRemoval = operation('GET /problems/{problem}/removal', {
  summary: 'Says whether a problem can be removed',
  ...EDIT,
  input: { problem: id },
  output: z.object({ obstacle: text.nullable().describe('What uses it. Null if it can be removed') }),
  allow: (me, { problem }) => me.mayChange({ problem }),
  yieldsToConfig: true,
});

export const removeProblem = operation('DELETE /problems/{problem}', {
  summary: 'Removes a problem, unless it is in use',
  ...EDIT,
  input: { problem: id },
  allow: (me, { problem }) => me.mayChange({ problem }),
  audit: ({ problem }) => `removed problem ${problem}`,
});
