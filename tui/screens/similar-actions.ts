import type { AssignmentView } from '../../src/control/api/assignments.ts';
import type { PairView, SimilarView } from '../../src/control/api/similar.ts';
import { request } from '../../src/control/request.ts';
import { countOf } from '../../src/support/text.ts';
import { saveAsNewFile } from '../model/export.ts';
import { post, postEach } from '../model/plans.ts';
import { AS_TEACHER } from '../model/rights.ts';
import type { Action, Context, Plan, ViewKey } from '../model/screen.ts';

const REVIEWING = { needs: AS_TEACHER, keepsToAssignment: true };
const NO_ASSIGNMENT = 'There is no assignment to compare';

function comparing({ link }: Context, { assignment }: SimilarView, others: number[]): Plan {
  return post(link, request('POST /assignments/{assignment}/similar', { assignment, with: others }));
}

const addedTo = (view: SimilarView): number[] => view.with.map(({ id }) => id);

export function compareAction(context: Context, view: SimilarView | undefined): Action {
  return {
    ...REVIEWING,
    key: 'c',
    label: 'compare',
    name: "compare the students' programs",
    help: "Compare the students' programs, or compare them again",
    applies: view !== undefined && view.state !== 'running',
    plan: () => (view ? comparing(context, view, addedTo(view)) : NO_ASSIGNMENT),
  };
}

/** Choosing an assignment that was added before leaves it out again. */
export function compareWithAction(context: Context, view: SimilarView | undefined, readable: AssignmentView[]): Action {
  const others = readable.filter(({ id }) => id !== view?.assignment);
  const choiceOf = (compared: SimilarView, { id, name }: AssignmentView): Action => {
    const added = addedTo(compared);
    const isAdded = added.includes(id);
    return {
      ...compareAction(context, compared),
      key: '',
      name: `${isAdded ? 'without' : 'with'} ${id} ${name}`,
      plan: () => comparing(context, compared, isAdded ? added.filter((each) => each !== id) : [...added, id]),
    };
  };
  const plan = (): string => {
    if (!view) return NO_ASSIGNMENT;
    if (others.length === 0) return 'There is no other assignment that you may read';
    context.choose(
      'Compare: ',
      others.map((other) => choiceOf(view, other)),
    );
    return 'Choose the assignment of another class or term';
  };
  return {
    ...REVIEWING,
    key: 'w',
    label: 'with…',
    name: 'compare the programs with those of another assignment',
    help: 'Compare them with those of another assignment too, or without',
    isAloneOnly: true,
    applies: view !== undefined && view.state !== 'running' && others.length > 0,
    plan,
  };
}

/** It takes the marks off only if all the pairs have one. */
export function lookedAtAction({ link }: Context, assignment: number, pairs: PairView[]): Action {
  const isUndo = pairs.length > 0 && pairs.every(({ lookedAt }) => lookedAt);
  const method = isUndo ? 'DELETE' : 'PUT';
  const requests = pairs.map(({ key }) =>
    request(`${method} /assignments/{assignment}/similar/{pair}/mark`, { assignment, pair: key }),
  );
  const run = postEach(link, requests, isUndo ? 'Took the mark off' : 'Marked', 'pair');
  return {
    ...REVIEWING,
    key: 'm',
    label: isUndo ? 'unmark' : 'looked at',
    name: isUndo ? 'mark the pair as not looked at' : 'mark the pair as looked at',
    help: 'Mark the pair as looked at, or take that mark off',
    applies: pairs.length > 0,
    plan: () => (pairs.length > 0 ? { run } : 'There is no pair to mark'),
  };
}

export function saveKey(context: Context, which: { assignment: number; problem?: number; pair?: string }): ViewKey {
  const what = which.pair ? 'the pair' : 'the most similar pairs';
  const save = async (): Promise<string> => {
    const { name, html, pairs } = await context.link.send(request('GET /assignments/{assignment}/similar/page', which));
    const path = saveAsNewFile(name.replace(/\.html$/, ''), 'html', html);
    return `Saved ${countOf(pairs, 'pair')} as ${path}`;
  };
  return {
    keys: ['H'],
    hint: 'H',
    label: 'save',
    name: `save ${what} as an HTML file`,
    help: `Save ${what} as one HTML file, with the sources`,
    press: () => context.tell(save),
  };
}
