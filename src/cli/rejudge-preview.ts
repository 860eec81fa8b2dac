import type { Stored } from '../adoption/trial.ts';
import type { Flags } from '../config/sources.ts';
import type { Keyed, Page } from '../control/api/common.ts';
import type { Input } from '../control/api/index.ts';
import type { RejudgeChange, RejudgeDetail } from '../control/api/rejudges.ts';
import { Refused, Unreachable } from '../control/client.ts';
import { LARGEST_WINDOW } from '../control/constants.ts';
import { describeGrade } from '../control/wording/rejudges.ts';
import { STATUS } from '../judge/types.ts';
import { UserError } from '../support/errors.ts';
import type { SELECTION } from './options.ts';
import { untilReady } from './rejudge-decisions.ts';
import { connected, type GlobalFlags, type Session } from './session.ts';
import type { Findings } from './verification.ts';
import { printFindings } from './verification.ts';

type Selection = Pick<Input<'POST /rejudges'>, keyof typeof SELECTION | 'outdated'>;

type Window = { offset: number; limit: number };

async function allOf<Row extends Keyed>(read: (window: Window) => Promise<Page<Row>>): Promise<Row[]> {
  const rows: Row[] = [];
  for (let total = 1; rows.length < total; ) {
    const page = await read({ offset: rows.length, limit: LARGEST_WINDOW });
    rows.push(...page.items);
    total = page.items.length > 0 ? page.total : 0;
  }
  return rows;
}

/** In the shape that `wecode verify` prints. */
function verificationOf({ done }: RejudgeDetail, changes: RejudgeChange[]): Findings {
  const storedOf = ({ submission, username, assignmentId, problemId, language, before }: RejudgeChange): Stored => ({
    submission,
    username,
    assignment: assignmentId,
    problem: problemId ?? 0,
    language,
    ...before,
  });
  const differing = changes.filter(
    ({ state, before, after }) => state === 'failed' || describeGrade(before) !== describeGrade(after),
  );
  const differences = differing.map((change) => {
    const [first] = change.tests;
    return {
      ...storedOf(change),
      ...(change.state === 'failed'
        ? { newStatus: STATUS.judgeError, newScore: 0 }
        : { newStatus: change.after.status, newScore: change.after.score }),
      test: first ? `${first.test}: ${first.before ?? 'none'} -> ${first.after ?? 'none'}` : null,
      reason: change.reason ?? 'Judged on the problem as it is now',
    };
  });
  return {
    same: done - differences.length,
    differences,
    skipped: [],
    speed: { submissions: 0, wecodeMs: 0, ourMs: 0 },
  };
}

/** Stages a rejudge, shows it and cancels it. False if the daemon is not judging, so that it would never end. */
async function previewOnDaemon(session: Session, flags: GlobalFlags, body: Input<'POST /rejudges'>): Promise<boolean> {
  const { paused, slots, failing } = await session.client.call('GET /status');
  if (paused || failing || slots === 0) return false;
  const { id } = await session.client.call('POST /rejudges', body);
  try {
    const detail = await untilReady(session, id);
    const changes = await allOf((window) => session.client.call('GET /rejudges/{rejudge}', { rejudge: id, ...window }));
    const grades = await allOf((window) =>
      session.client.call('GET /rejudges/{rejudge}/grades', { rejudge: id, ...window }),
    );
    printFindings(
      flags,
      verificationOf(detail, changes),
      grades.map(({ key: _, ...grade }) => grade),
    );
  } finally {
    await session.client.call('POST /rejudges/{rejudge}/cancel', { rejudge: id });
  }
  return true;
}

/** If no daemon is judging, this process judges, as for `wecode verify`. */
export async function preview(
  flags: GlobalFlags & Flags & { fresh?: boolean; parallel?: number },
  selection: Selection,
): Promise<void> {
  let isDone = false;
  if (flags.wecode === undefined) {
    await connected(async (session) => {
      isDone = await previewOnDaemon(session, flags, { ...selection, fresh: flags.fresh });
    })(flags).catch((error: unknown) => {
      const hasNoDaemon =
        error instanceof Unreachable || (error instanceof Refused && [401, 503].includes(error.status));
      if (!hasNoDaemon || flags.url) throw error;
    });
  }
  if (isDone) return;
  if (flags.url) throw new UserError('That daemon is not judging now; "wecode status" says why');
  if (selection.outdated)
    throw new UserError('Only a daemon that is judging can preview --outdated; "wecode status" says why none is');
  const { verify } = await import('./verify.ts');
  await verify(flags, selection);
}
