import { z } from 'zod';
import { MOST_WORKERS } from '../../config/schema.ts';
import {
  About,
  boolean,
  Done,
  flag,
  id,
  ids,
  Keyed,
  LIST,
  number,
  page,
  SELECTION,
  search,
  searchToChange,
  text,
  time,
  wholeNumber,
} from './common.ts';
import { MANAGE, operation, VIEW, wholeSite } from './operation.ts';

// As in Wecode, the queue is one for the whole site.
const WATCH = { needs: VIEW, allow: wholeSite };
const OPERATE = { needs: MANAGE, allow: wholeSite, output: Done };

const ITEMS = { ...SELECTION, type: z.enum(['judge', 'rejudge']).optional() };
export const ITEM = {
  item: id,
  submission: id.describe("Refuses the request if the item's id now belongs to another submission").optional(),
};

export const ItemView = Keyed.extend({
  ...About.shape,
  id: number,
  type: text,
  state: z.enum(['waiting', 'running', 'held', 'stuck', 'set-aside']),
  isPaused: boolean.describe('It waits because its problem is paused'),
  queuedAt: number.nullable(),
  pid: number.nullable(),
  holder: text.nullable().describe("A host's name, or `PHP`"),
  progress: text.nullable(),
  reason: text.nullable(),
});
export type ItemView = z.infer<typeof ItemView>;

const bound = z.strictObject({ newestItem: id, listedAt: time });
export const Waiting = z.object({ count: number, bound });
export type Waiting = z.infer<typeof Waiting>;

export const listQueue = operation('GET /queue', {
  summary: 'Lists set-aside items, then running items, then waiting items, oldest first',
  ...WATCH,
  input: { ...ITEMS, ...LIST },
  output: page(ItemView),
});

export const countWaiting = operation('GET /queue/waiting', {
  summary: 'Returns the `count` of the waiting items, and a `bound` for emptying them',
  ...WATCH,
  input: { ...ITEMS, search },
  output: Waiting,
});

export const work = operation('POST /queue/work', {
  summary: 'Resumes judging and takes back stuck items. `force` adds a worker until the queue is empty',
  ...OPERATE,
  isHidden: true,
  input: { force: flag },
  audit: () => 'started the workers',
});

export const unlockItem = operation('POST /queue/unlock/{item}', {
  summary: 'Makes a running item wait again',
  ...OPERATE,
  input: ITEM,
  audit: ({ item }) => `unlocked item ${item}`,
});

export const forceItem = operation('POST /queue/force/{item}', {
  summary: 'Judges an item now, past the limit',
  ...OPERATE,
  input: ITEM,
  audit: ({ item }) => `forced item ${item} to run`,
});

export const emptyQueue = operation('POST /queue/empty', {
  summary: 'Removes waiting items. With no body, it removes all of them',
  ...OPERATE,
  input: { ...ITEMS, search: searchToChange, bound: bound.optional() },
  audit: () => 'emptied the queue',
});

export const removeItems = operation('POST /queue/remove', {
  summary: 'Removes the item ids in `items`, and the set-aside submission ids in `setAside`',
  ...OPERATE,
  input: { items: ids.default([]), submissions: ids.optional(), setAside: ids.default([]) },
  audit: () => 'removed items from the queue',
});

export const restoreItems = operation('POST /queue/restore', {
  summary: 'Undoes the latest emptying or removal',
  ...OPERATE,
  input: {},
  audit: () => 'put removed items back',
});

export const retryItems = operation('POST /queue/retry', {
  summary: 'Queues set-aside items again. With no body, it queues all of them',
  ...OPERATE,
  input: { submissions: ids.optional() },
  audit: () => 'retried set-aside items',
});

export const pauseJudging = operation('POST /queue/pause', {
  summary: 'Pauses judging on all daemons',
  ...OPERATE,
  input: {},
  audit: () => 'paused judging',
});

export const resumeJudging = operation('POST /queue/resume', {
  summary: 'Resumes judging',
  ...OPERATE,
  input: {},
  audit: () => 'resumed judging',
});

export const setLimit = operation('POST /queue/limit', {
  summary: 'Sets how many items are judged at once',
  ...OPERATE,
  input: { limit: wholeNumber(0, MOST_WORKERS) },
  audit: () => 'changed the limit',
});

const SWITCH = { ...OPERATE, input: {}, output: Done.extend({ limit: number }) };

export const takeOver = operation('POST /queue/takeover', {
  summary: "Takes judging over from Wecode's PHP workers",
  ...SWITCH,
  audit: () => 'took judging over from PHP',
});

export const handBack = operation('POST /queue/handback', {
  summary: "Hands judging back to Wecode's PHP workers",
  ...SWITCH,
  audit: () => 'handed judging back to PHP',
});
